"""From a scenario as it was sent to the numbers that the engine takes."""
