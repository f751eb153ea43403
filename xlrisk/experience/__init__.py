"""Claims as evidence, and the one way from them to a loss model. It knows no cell and no file."""
