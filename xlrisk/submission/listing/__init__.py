"""A listing of claims, scenarios or events as the losses of a deal."""
