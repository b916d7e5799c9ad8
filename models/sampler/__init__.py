"""Draws from a density of any shape, with batches of points. It knows nothing of epidemics."""
