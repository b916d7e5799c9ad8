"""Case files, as people save them, read into dated series."""
