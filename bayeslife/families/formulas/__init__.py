"""Families from formulas as papers print them. The text is parsed, and never run as code."""
