"""A table of claims, scenarios or events, read into a `Listing`."""
