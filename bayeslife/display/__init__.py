"""The answer of a fit, gathered once, for the terminal, JSON and notebooks."""
