"""Compiles a model and solves it."""
