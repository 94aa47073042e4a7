"""MRML: nodes in and out, geometry, provenance and comparison views. No Qt."""
