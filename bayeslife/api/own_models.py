"""Functions for users who write their own PyMC model.

`potential` adds the censored likelihood to such a model, `from_pymc` turns the model's draws into a
`Fit`, and `log_likelihood` evaluates the likelihood at given numbers.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from bayeslife.api.fit import Fit
from bayeslife.combined.combination import life_of
from bayeslife.combined.parsing import ModelLike
from bayeslife.data.sample import Sample
from bayeslife.errors import warn
from bayeslife.model import likelihood
from bayeslife.model.covariates import Use
from bayeslife.model.model_data import ModelData, modelled
from bayeslife.model.user_input import all_parameter_values, for_every_parameter
from bayeslife.results.from_pymc import Source, adopt
from bayeslife.support import libraries


def _terms(data: ModelData) -> list[str]:
    """Return the names of the coefficients. Refuse random effects, and warn of doubtful units."""
    data.require(Use.OWN_PYMC_MODEL)
    for doubt in data.doubts_about_units():
        warn(doubt)
    return list(data.terms)


def potential(
    sample: Sample,
    family: ModelLike,
    /,
    *,
    covariates: Sequence[str] | None = None,
    modes: str | None = None,
    **parameters: Any,
) -> Any:
    """Add the likelihood of censored life data to your own PyMC model.

    Call it inside ``with pymc.Model():``. It adds `log_likelihood` as a `pymc.Potential`, so you
    can choose any priors or hierarchical structure for the parameters.

    Parameters
    ----------
    sample
        The life data, from `bayeslife.read` or a constructor of `Sample`.
    family
        The lifetime distribution, as in `fit`.
    covariates
        The terms of an accelerated failure time model, as in `fit`, but without random effects.
    modes
        The column that holds each failure's mode, as in `fit`.
    **parameters
        Every parameter, as a number or a PyMC variable. Give one value for all units, or one for
        each row of the data, in the order of `Sample.columns`.

    Returns
    -------
    pytensor.tensor.TensorVariable
        The potential, which has already been added to the model.

    Examples
    --------
    >>> import bayeslife as bl, pymc as pm
    >>> fans = bl.datasets.load("generator_fans")
    >>> with pm.Model():
    ...     bl.potential(fans, "weibull", shape=pm.Gamma("shape", 2, 1), scale=25000)
    log_likelihood
    """
    libraries.prepare_pymc()
    from bayeslife.model.pymc.potential import add_potential

    model, merged = modelled(sample, family, covariates, modes)
    data = merged.as_listed(sample)
    given = for_every_parameter(model, parameters, "parameters", _terms(data))
    return add_potential(model, data.model_rows, given, list(data.terms))


def from_pymc(
    idata: Any,
    sample: Sample,
    family: ModelLike,
    fixed: Mapping[str, float] | None = None,
    *,
    variables: Mapping[str, str] | None = None,
    select: Mapping[str, Any] | None = None,
    covariates: Sequence[str] | None = None,
    modes: str | None = None,
) -> Fit:
    """Make a `Fit` from the posterior draws of your own PyMC model.

    The result gives estimates under any loss, intervals and plots. Its `Fit.idata` holds the
    pointwise log-likelihood, which `arviz.loo` needs.

    Parameters
    ----------
    idata
        The result of `pymc.sample`. Its posterior must have a variable for each parameter that is
        not `fixed`.
    sample
        The life data to which the model was fitted.
    family
        The model's lifetime distribution, as in `fit`.
    fixed
        The parameters that the model held at known values.
    variables
        The name of a parameter's variable in the posterior, where the two differ. An example is
        ``{"shape": "k"}``.
    select
        For variables that are vectors, the entry to take along each dimension, such as
        ``{"plant": "north"}``. If the sample has a column with the dimension's name, the
        log-likelihood of each unit is computed with that unit's own entry.
    covariates, modes
        The model's covariates and its column of failure modes, as in `potential`.

    Returns
    -------
    Fit
        A fit whose `method` is ``"pymc"``.

    Examples
    --------
    >>> import bayeslife as bl, pymc as pm
    >>> bearings = bl.datasets.load("ball_bearings")
    >>> with pm.Model():  # doctest: +SKIP
    ...     scale = pm.LogNormal("scale", 4, 1)
    ...     likelihood = bl.potential(bearings, "weibull", shape=2, scale=scale)
    ...     idata = pm.sample(cores=1)
    >>> fit = bl.from_pymc(idata, bearings, "weibull", fixed={"shape": 2})  # doctest: +SKIP
    """
    model, data = modelled(sample, family, covariates, modes)
    _terms(data)
    return Fit(adopt(Source.of(idata, variables, select), sample, model, data, fixed))


def log_likelihood(
    sample: Sample,
    family: ModelLike,
    /,
    *,
    covariates: Sequence[str] | None = None,
    modes: str | None = None,
    **parameters: float,
) -> float:
    """Return the log-likelihood of life data at given values of the parameters.

    An exact failure adds log f(t), and a suspension adds log R(t). A left-censored or
    interval-censored unit adds log(F(upper) - F(lower)). A truncated unit also subtracts
    log(F(cutoff) - F(entry)). With `modes`, a failure of known cause adds the log hazard of its
    mode and the log reliability of all modes together. Combinatorial constants are left out.

    Parameters
    ----------
    sample
        The life data, from `bayeslife.read` or a constructor of `Sample`.
    family
        The lifetime distribution, as in `fit`.
    covariates
        The terms of an accelerated failure time model, as in `fit`, but without random effects.
    modes
        The column that holds each failure's mode, as in `fit`.
    **parameters
        The value of every parameter, such as ``shape=2, scale=100``.

    Returns
    -------
    float
        The natural logarithm of the likelihood.

    Examples
    --------
    >>> import bayeslife as bl
    >>> sample = bl.Sample.right_censored([800], [False])
    >>> round(bl.log_likelihood(sample, "gamma", shape=2, rate=1), 4)
    -793.3141
    """
    model, data = modelled(sample, family, covariates, modes)
    values = all_parameter_values(model, parameters, "parameters", _terms(data))
    life = life_of(model, values, data.terms)
    return float(likelihood.log_likelihood(life, data.contributions))
