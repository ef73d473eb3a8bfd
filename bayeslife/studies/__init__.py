"""Monte Carlo comparisons of estimators, and their tables and plots."""

from bayeslife.studies.layouts import to_csv, to_latex, to_markdown, to_text, wide
from bayeslife.studies.plot import plot

__all__ = ["plot", "to_csv", "to_latex", "to_markdown", "to_text", "wide"]
