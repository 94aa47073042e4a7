"""Measurements on arrays: noise, quality figures and phantoms."""
