"""SBML in and out. Both ways go through the graph of terms, and no text is ever run."""
