"""Posteriors without sampling: closed forms where they exist, and quadrature elsewhere."""
