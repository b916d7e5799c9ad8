"""Fits in which parameters wander over time."""
