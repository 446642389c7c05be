"""The correction of Danioko et al. (2022)."""
