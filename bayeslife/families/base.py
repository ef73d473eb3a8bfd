"""`Family`, the base class of lifetime distributions."""

from collections.abc import Mapping
from functools import partial
from importlib import import_module
from typing import Any, ClassVar

import numpy as np

from bayeslife.families import numerical_methods
from bayeslife.families.supports import WHOLE, OnSupport, Support, as_range
from bayeslife.numerics import xp
from bayeslife.numerics.arrays import Floats
from bayeslife.numerics.bounds import POSITIVE, REAL, Bounds, bounds_between
from bayeslife.numerics.xp import Array


class Family:
    """A family of lifetime distributions. Subclass it to add a distribution of your own.

    If you have a formula for the CDF or the survival function, `from_formula` is easier than a
    subclass.

    As in SciPy, the methods describe the distribution at scale 1, and the package applies the
    scale. They take ``z = log(t)`` and then the shape parameters by name. They compute with
    `bayeslife.xp`, so that the same code runs on NumPy arrays and in PyMC models. S(t) is the
    survival function, which is the same as the reliability R(t).

    A subclass must define `log_pdf` or `log_hazard`, and one of `log_sf`, `log_cdf` and
    `log_cumulative_hazard`. The other methods are derived from these, but fitting is faster if you
    also give closed forms of `log_time` and `log_mean`.

    Attributes
    ----------
    name : str
        The name in printed results.
    parameters : tuple of str
        The names of all the parameters. They are positive, unless `real_parameters` or `bounds`
        says otherwise.
    real_parameters : tuple of str
        The parameters that can be negative.
    scale_parameter : str or None
        The parameter that carries the unit of time; see `scale_power`. All the others are called
        shapes.
    bounds : dict
        The range (low, high) of any parameter that has limits of its own. None means no limit.
    support : tuple
        The earliest and the latest possible failure time at scale 1. Each is a number, a
        parameter's name, or None.
    plausible : dict
        The range that holds 99% of each shape's default prior. If none is given, it is 0.1 to 20,
        or -5 to 5 for a real parameter. If the family has only one shape, its range is widened for
        data with fewer than 12 failures.
    survival_power, cdf_power : str or None
        A parameter theta such that S = G^theta, or F = G^theta, where G does not depend on theta. A
        gamma prior on it gives a closed-form posterior if the other parameters are fixed.

    Examples
    --------
    The half-logistic distribution, S(t) = 2 / (1 + exp(t / scale)), raised to a power:

    >>> import bayeslife as bl
    >>> from bayeslife import xp
    >>> class HalfLogistic(bl.Family):
    ...     name = "half_logistic"
    ...     parameters = ("power", "scale")
    ...     scale_parameter = "scale"
    ...     survival_power = "power"
    ...
    ...     def log_sf(self, z, power):
    ...         return -power * xp.log1p(xp.expm1(xp.exp(z)) / 2)
    ...
    ...     def log_hazard(self, z, power):
    ...         return xp.log(power) - xp.softplus(-xp.exp(z))
    >>> running = bl.Sample.right_censored([2.0], [False])
    >>> round(bl.log_likelihood(running, HalfLogistic, power=1, scale=2), 4)
    -0.6201
    """

    name: ClassVar[str]
    parameters: ClassVar[tuple[str, ...]]
    scale_parameter: ClassVar[str | None] = None
    real_parameters: ClassVar[tuple[str, ...]] = ()
    plausible: ClassVar[Mapping[str, tuple[float, float]]] = {}
    survival_power: ClassVar[str | None] = None
    cdf_power: ClassVar[str | None] = None
    bounds: ClassVar[Mapping[str, tuple[float | None, float | None]]] = {}
    support: ClassVar[Support] = WHOLE

    @staticmethod
    def from_formula(
        name: str,
        *,
        cdf: str | None = None,
        survival: str | None = None,
        support: Support = WHOLE,
        bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    ) -> "Family":
        """Make a family from the formula of its CDF or survival function, as a paper prints it.

        The density is found by differentiation. A scale or power parameter is recognised
        automatically. The text is parsed, and is never run as Python.

        Parameters
        ----------
        name
            The family's name in results. You can then use it in text, as in
            ``"defective(lindley)"``.
        cdf, survival
            The formula of F(t) or of S(t). Give only one of them. The time is t, and every other
            variable is a parameter.
        support
            The earliest and the latest possible failure time. Each is a number, a parameter's name,
            or None. The default is from 0 to infinity.
        bounds
            The range (low, high) of any parameter that is not simply positive. None means no limit.

        Returns
        -------
        Family
            A family that `bayeslife.fit` and the other functions accept.

        Examples
        --------
        >>> import bayeslife as bl
        >>> text = "(1 + theta*t/(1 + theta)) * exp(-theta*t)"
        >>> lindley = bl.Family.from_formula("lindley", survival=text)
        >>> round(bl.log_likelihood(bl.Sample.right_censored([900], [False]), lindley, theta=1), 3)
        -893.889
        """
        formulas = import_module("bayeslife.families.formulas.family")  # which subclasses this
        return formulas.from_formula(name, cdf, survival, support, bounds)

    @property
    def shapes(self) -> tuple[str, ...]:
        """The names of the shape parameters, which are all but the scale parameter."""
        return tuple(name for name in self.parameters if name != self.scale_parameter)

    def is_real(self, name: str) -> bool:
        """Tell whether the parameter `name` can be negative. A covariate's coefficient can."""
        return name not in self.parameters or self.bounds_of(name).low < 0

    def bounds_of(self, name: str) -> Bounds:
        """Return the range of values that the parameter `name` can take."""
        if name in self.bounds:
            return bounds_between(*as_range(self.bounds[name], name))
        return REAL if name in self.real_parameters or name not in self.parameters else POSITIVE

    @property
    def on_support(self) -> Any:
        """The family's functions, extended so that they also accept times outside its `support`."""
        return self if tuple(self.support) in (WHOLE, (0, np.inf)) else OnSupport(self)

    def scale_power(self, *args: Any, **shapes: Any) -> Array:
        """Return the power p such that the scale parameter has the unit time^p.

        It is 1 for an ordinary scale, which is the default, and -1 for a rate. A scale parameter
        that can be negative is taken to be the logarithm of such a number.

        Parameters
        ----------
        *args, **shapes
            The shape parameters, which are passed by name.
        """
        return 1.0

    def standard_shapes(self, *args: Any, **shapes: Any) -> Mapping[str, Array]:
        """Return the shapes that the other methods receive. By default they are unchanged.

        A special case of another family overrides this to give that family's shapes. For example,
        the exponential returns the Weibull's ``{"shape": 1.0}``.

        Parameters
        ----------
        *args, **shapes
            The shape parameters, which are passed by name.
        """
        return shapes

    def log_pdf(self, z: Array, *args: Any, **shapes: Any) -> Array:
        """Return the log of the probability density, log f(t).

        Parameters
        ----------
        z
            The log of the time, at scale 1.
        *args, **shapes
            The shape parameters, which are passed by name.
        """
        return self.log_hazard(z, **shapes) + self.log_sf(z, **shapes)

    def log_hazard(self, z: Array, *args: Any, **shapes: Any) -> Array:
        """Return the log of the hazard (the failure rate), log(f(t) / S(t)).

        Parameters
        ----------
        z
            The log of the time, at scale 1.
        *args, **shapes
            The shape parameters, which are passed by name.
        """
        log_sf = self.log_sf(z, **shapes)
        # Below this limit the difference is only rounding error, so return NaN.
        return xp.where(log_sf < -1e10, np.nan, self.log_pdf(z, **shapes) - log_sf)

    def log_sf(self, z: Array, *args: Any, **shapes: Any) -> Array:
        """Return the log of the survival function (the reliability), log S(t).

        Parameters
        ----------
        z
            The log of the time, at scale 1.
        *args, **shapes
            The shape parameters, which are passed by name.
        """
        return -xp.exp(self.log_cumulative_hazard(z, **shapes))

    def log_cdf(self, z: Array, *args: Any, **shapes: Any) -> Array:
        """Return the log of the cumulative distribution function, log F(t).

        Parameters
        ----------
        z
            The log of the time, at scale 1.
        *args, **shapes
            The shape parameters, which are passed by name.
        """
        return xp.log1mexp_exp(self.log_cumulative_hazard(z, **shapes))

    def log_cumulative_hazard(self, z: Array, *args: Any, **shapes: Any) -> Array:
        """Return the log cumulative hazard, u = log(-log S(t)), which is accurate in both tails.

        Parameters
        ----------
        z
            The log of the time, at scale 1.
        *args, **shapes
            The shape parameters, which are passed by name.
        """
        if not self.defines("log_cdf"):
            return xp.log(-self.log_sf(z, **shapes))
        if not self.defines("log_sf"):
            return xp.log_hazard_to_lose(self.log_cdf(z, **shapes))
        return xp.log_hazard_from(self.log_cdf(z, **shapes), self.log_sf(z, **shapes))

    def log_time(self, u: Array, *args: Any, **shapes: Any) -> Array:
        """Return the log of a quantile. This is the inverse of `log_cumulative_hazard`.

        By default it is found numerically.

        Parameters
        ----------
        u
            The log cumulative hazard. For the p quantile it is log(-log(1 - p)).
        *args, **shapes
            The shape parameters, which are passed by name.
        """
        hazards = partial(numerical_methods.hazards_of, self.on_support)
        return xp.numerical(
            partial(numerical_methods.invert, hazards, tuple(shapes)), u, *shapes.values()
        )

    def tail_index(self, *args: Any, **shapes: Any) -> Floats:
        """Return the index a of a power-law tail S(t) ~ t^-a, or infinity for a lighter tail.

        The mean life is finite only if a exceeds 1. The index must be monotone in every shape.

        Parameters
        ----------
        *args, **shapes
            The shape parameters, which are passed by name.
        """
        return np.inf

    def log_mean(self, *args: Any, **shapes: Any) -> Floats:
        """Return the log of the mean life at scale 1. By default S(t) is integrated numerically.

        The result counts only where `tail_index` exceeds 1. It needs to work only on NumPy arrays.

        Parameters
        ----------
        *args, **shapes
            The shape parameters, which are passed by name.
        """
        integral = partial(numerical_methods.log_mean_by_survival, self, tuple(shapes))
        return numerical_methods.once_for_each_run(integral, 0.0, *shapes.values())

    def defines(self, method: str) -> bool:
        """Tell whether the subclass overrides the method whose name is `method`."""
        return getattr(type(self), method) is not getattr(Family, method)

    def __str__(self) -> str:
        return f"{self.name}({', '.join(self.parameters)})"

    def __repr__(self) -> str:
        return f"<Family {self}>"
