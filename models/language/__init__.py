"""The model language: from a definition to one frozen, checked `Model`."""
