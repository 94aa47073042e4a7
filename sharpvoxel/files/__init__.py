"""Scans on disk, with their headers. No Slicer, no Qt."""
