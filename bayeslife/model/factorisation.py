"""The interface of a likelihood that is, or nearly is, a product of simpler ones."""

from typing import NamedTuple

from bayeslife.model.likelihood import Contributions


class Factorisation(NamedTuple):
    """A likelihood for each member of the model's root, such as each failure mode.

    Attributes
    ----------
    contributions
        The likelihood of each member alone.
    is_exact
        Whether the whole likelihood is exactly their product. Each can then be fitted by itself.
        Otherwise their maxima are still good starting points.
    may_miss_peaks
        Whether the product is so rough that the whole may have peaks far from its maximum.
    requirement
        A sentence that tells users what an exact factorisation needs.
    """

    contributions: tuple[Contributions, ...] = ()
    is_exact: bool = False
    may_miss_peaks: bool = False
    requirement: str = ""
