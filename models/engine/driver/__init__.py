"""The solver loop, in Numba. It is the same for every model, and calls their code by address."""
