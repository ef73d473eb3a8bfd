"""Monte Carlo comparisons of estimators, and their tables and plots."""

from bayeslife.studies.plot import plot
from bayeslife.studies.tables import to_csv, to_latex, to_markdown, to_text, wide

__all__ = ["plot", "to_csv", "to_latex", "to_markdown", "to_text", "wide"]
