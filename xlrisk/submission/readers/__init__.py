"""The sheets of a submission, read as its form declares them."""
