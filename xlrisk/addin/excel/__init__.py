"""Excel for Windows: the add-in, installing it, and the Python that it starts."""
