"""How Python is compiled by Numba: decorators, C-like structs, and the cache on disk."""
