"""Contact matrices from files. `read.py` is the way in."""
