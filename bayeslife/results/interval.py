"""An interval that knows the Monte Carlo errors of its ends."""

from collections.abc import Iterable


class Interval(tuple[float, float]):
    """The pair ``(low, high)``.

    Attributes
    ----------
    low_error, high_error : float
        The Monte Carlo standard errors of the ends; 0 for an exact fit.
    """

    low_error: float
    high_error: float

    def __new__(cls, ends: Iterable[float], errors: Iterable[float] = (0.0, 0.0)) -> "Interval":
        interval = super().__new__(cls, ends)  # type: ignore[arg-type]
        interval.low_error, interval.high_error = errors
        return interval
