"""A run's life: its output folder, resuming, provenance and signals."""
