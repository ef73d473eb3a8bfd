"""NUTS: compiling the PyMC model, and running nutpie on it."""
