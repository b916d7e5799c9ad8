"""What goes into Lazaretto and what comes out. No computation."""
