"""The best values of some targets, within limits."""
