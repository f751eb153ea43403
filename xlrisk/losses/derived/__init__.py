"""Losses made from others one outcome at a time: limits, layers, mixtures and tilts."""
