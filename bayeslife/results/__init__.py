"""Fits as plain values, on which the layers above work."""
