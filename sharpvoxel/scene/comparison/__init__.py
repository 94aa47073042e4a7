"""A result beside its original, in linked views."""
