"""Plots of a fit, and the report that gathers them. Matplotlib loads on first use."""
