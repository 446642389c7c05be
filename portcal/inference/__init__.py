"""The p-value methods: where each holds, and how it turns a statistic into a p-value."""
