"""Diffusion steered by the measured noise, and its form for series."""
