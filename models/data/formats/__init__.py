"""From bytes in any format to a `Source`."""
