"""A layer table, and what follows from any one: payments, metrics, rounding and annual terms."""
