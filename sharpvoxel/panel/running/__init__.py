"""Work in the background: Apply, Cancel, and getting Numba ready."""
