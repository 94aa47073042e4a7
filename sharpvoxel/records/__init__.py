"""What is stored beside results: provenance, presets and text files, all written atomically."""
