"""From cells to the days that each value covers."""
