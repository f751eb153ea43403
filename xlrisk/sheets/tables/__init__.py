"""A table somewhere on a sheet: its headings, its rows of data, and its totals."""
