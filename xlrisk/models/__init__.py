"""The models, and the risk attitudes and premium principles that they share."""
