"""Model text, such as lognormal(mean=1000, cv=2)."""
