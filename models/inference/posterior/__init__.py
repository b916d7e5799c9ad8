"""The posterior of a fit's targets."""
