"""From reports to points, and from a run to what would be reported of it."""
