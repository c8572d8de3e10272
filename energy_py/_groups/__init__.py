"""Do groups of rows share a distribution? Energy distance and its tests."""
