"""The distributions that have a name: sizes of claim, and numbers of claims."""
