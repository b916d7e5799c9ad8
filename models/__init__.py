"""All of Lazaretto's science, usable without a server."""
