"""From observations to estimates and forecasts."""
