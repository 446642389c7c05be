"""What to simulate: the schema of a study, its file format and the presets."""
