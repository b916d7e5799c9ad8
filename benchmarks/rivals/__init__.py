"""The same work in other solvers. Each gives rows by compartment and time."""
