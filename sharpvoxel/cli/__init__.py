"""The commands, cohorts, and starting Slicer."""
