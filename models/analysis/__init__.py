"""What follows from a model's flows without running the epidemic."""
