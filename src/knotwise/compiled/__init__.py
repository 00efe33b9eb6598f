"""Support for the numba kernels: decorators, a cache on disk and explicit vector arithmetic."""
