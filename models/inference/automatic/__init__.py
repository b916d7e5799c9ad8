"""What the service chooses when a request names nothing to estimate."""
