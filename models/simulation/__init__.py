"""One run, with its summary."""
