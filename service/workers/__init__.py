"""Where requests are computed, away from the event loop."""
