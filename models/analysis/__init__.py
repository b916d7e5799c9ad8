"""Equilibria, their stability, and bifurcations."""
