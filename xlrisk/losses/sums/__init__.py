"""Sums and compounds. `aggregates` is the way in, and the other files are the engine behind it."""
