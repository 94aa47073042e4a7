"""The kernels' toolkit: compiling, vectors, threads, tiles, memory and resampling."""
