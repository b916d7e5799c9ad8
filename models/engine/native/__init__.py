"""How the driver becomes machine code, which is cached on disk and loaded without Numba."""
