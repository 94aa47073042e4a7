"""Runs the unchanged module files without desktop Slicer, on slicer-core and PySide6."""
