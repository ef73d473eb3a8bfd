"""The functions that fit a sample."""

import secrets
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bayeslife.data.sample import Sample, require_sample
from bayeslife.errors import InputError, warn
from bayeslife.families import FamilyLike, as_family
from bayeslife.families.lifetime import Lifetime
from bayeslife.inference.draws import Draws
from bayeslife.inference.empirical import fit_rates
from bayeslife.inference.maximum_likelihood import Maximum
from bayeslife.inference.sampler import nuts
from bayeslife.inference.solution import Solution, sampling_faults, solve
from bayeslife.model import likelihood
from bayeslife.model.covariates import Regression
from bayeslife.model.specification import all_parameter_values, parameter_values, specify
from bayeslife.results import advice
from bayeslife.results.fit import Fit
from bayeslife.results.mle import MLE
from bayeslife.support.notation import as_probability, as_whole
from bayeslife.support.progress import display

_MOST_DRAWS = 10_000_000


def fit(
    sample: Sample,
    family: FamilyLike = "weibull",
    *,
    priors: Mapping[str, Any] | None = None,
    fixed: Mapping[str, float] | None = None,
    covariates: Sequence[str] | None = None,
    method: str = "nuts",
    seed: int | None = None,
    draws: int = 1000,
    chains: int = 4,
    tune: int = 300,
    target_accept: float = 0.8,
    progress: bool | None = None,
) -> Fit:
    """Compute the posterior, which is proportional to the priors times the likelihood.

    Parameters
    ----------
    sample
        The data.
    family
        A family's name, or a subclass of `Family`.
    priors
        Priors by parameter, such as ``{"shape": "between(1, 4)"}``. A prior on a B-life, such
        as ``"B10"``, or on ``"cumulative_hazard(t)"`` takes the place of one on the scale. The
        rest get weak default priors that give the same answer in any unit of time.
    fixed
        Parameters with known values.
    covariates
        Terms that scale time: a numeric column, ``"log(column)"``, ``"arrhenius(column)"`` for
        degrees Celsius, or a text column as groups. See `Fit.at`.
    method
        ``"nuts"`` samples the PyMC model. ``"exact"`` uses a closed form where there is one,
        and else quadrature, for up to three free parameters.
    seed
        The same seed gives the same draws. Without one, `Fit.seed` records the one chosen.
    draws, chains, tune
        The draws kept per chain, the chains, and the tuning steps before each.
    target_accept
        The acceptance rate that NUTS first aims at. It is raised if draws diverge.
    progress
        Whether to show progress on standard error; by default, only on a terminal.

    Raises
    ------
    InputError
        For bad input, and for an improper posterior.

    Warns
    -----
    FitWarning
        If the computation has not converged, or the prior decides the answer.

    Examples
    --------
    >>> import bayeslife as bl
    >>> fans = bl.datasets.load("generator_fans")
    >>> low, high = bl.fit(fans, "weibull", seed=1).interval("shape")
    >>> low < 1 < high
    True
    """
    if method == "mle":
        raise InputError("Maximum likelihood gives no posterior; call bl.mle(sample, family).")
    settings = nuts.Settings(
        draws=as_whole(draws, "draws", least=10),
        tune=as_whole(tune, "tune", most=_MOST_DRAWS),
        chains=as_whole(chains, "chains", most=1000),
        target_accept=as_probability(target_accept, "target_accept"),
        seed=secrets.randbelow(10**9) if seed is None else as_whole(seed, "seed", 0, 2**64 - 1),
    )
    as_whole(settings.draws * settings.chains, "draws times chains", most=_MOST_DRAWS)
    specification = fit_rates(specify(sample, family, priors, fixed, covariates))
    density, regression = specification.density, specification.regression
    with display(progress) as report:
        solution = solve(density, method, settings, report)
    assert solution.survey is not None
    messages = (
        *advice.on_columns(sample, regression),
        *advice.on_priors(specification, solution.survey),
        *solution.faults,
    )
    for message in messages:
        warn(message)
    return Fit(
        sample,
        density.family,
        density.fixed,
        regression,
        method,
        messages,
        solution,
        specification,
        settings,
    )


def mle(
    sample: Sample,
    family: FamilyLike = "weibull",
    *,
    fixed: Mapping[str, float] | None = None,
    covariates: Sequence[str] | None = None,
) -> MLE:
    """Maximise the likelihood.

    Raises
    ------
    InputError
        If no maximum exists, as with no failures, or a single one after all the survivors.

    Examples
    --------
    >>> import bayeslife as bl
    >>> fit = bl.mle(bl.datasets.load("generator_fans"), "weibull")
    >>> round(fit.params["shape"], 4), round(fit.log_likelihood, 4)
    (1.0584, -135.1527)
    """
    specification = specify(sample, family, None, fixed, covariates)
    density = specification.density
    for message in advice.on_columns(sample, specification.regression):
        warn(message)
    maximum = Maximum.of(density)
    if not maximum.peak.found:
        raise InputError(
            f"No maximum of the {density.family.name} likelihood exists for these data: it keeps "
            f"rising, or stays level, {maximum.escape()}. Fix a parameter, choose a simpler "
            "family, or fit with priors, which give an answer all the same."
        )
    return MLE(sample, density.family, density.fixed, specification.regression, maximum)


def from_pymc(
    idata: Any, sample: Sample, family: FamilyLike, fixed: Mapping[str, float] | None = None
) -> Fit:
    """Make a `Fit` from the draws of your own PyMC model, to estimate under any loss.

    Parameters
    ----------
    idata
        What `pymc.sample` returned. Its posterior needs one scalar variable for each parameter
        of the family that is not `fixed`, under the family's own names.
    sample, family, fixed
        The data, family and known parameters of that model.

    Examples
    --------
    >>> fit = bl.from_pymc(pm.sample(model=model), sample, "weibull")  # doctest: +SKIP
    """
    require_sample(sample)
    family = as_family(family)
    known = parameter_values(family, fixed)
    if not hasattr(idata, "posterior"):
        raise InputError("from_pymc needs the result of pm.sample, which has a posterior group.")
    free = [name for name in family.parameters if name not in known]
    if not free:
        raise InputError("Every parameter is fixed, so there is nothing to estimate.")
    values: dict[str, Any] = {name: np.float64(value) for name, value in known.items()}
    for name, variable in idata.posterior.data_vars.items():
        if name in known and not np.allclose(variable, known[name], rtol=1e-9, atol=0):
            raise InputError(f"{name} is given as fixed, but the posterior has other draws of it.")
    for name in free:
        if name not in idata.posterior.data_vars:
            raise InputError(
                f"The posterior has no variable {name!r}, which {family} needs; it has "
                f"{', '.join(map(str, idata.posterior.data_vars))}. Add a pm.Deterministic of "
                "that name, or give its value in `fixed`."
            )
        variable = idata.posterior[name]
        if set(variable.dims) != {"chain", "draw"}:
            raise InputError(
                f"{name} must be one number per draw, but has the dimensions {variable.dims}. "
                "Select one group first, with idata.sel(...)."
            )
        values[name] = np.array(variable.transpose("chain", "draw"), dtype=float)
        lowest = -np.inf if name in family.real_parameters else 0
        if not ((values[name] > lowest) & (values[name] < np.inf)).all():
            raise InputError(f"Some draws of {name} are not {'finite' if lowest else 'positive'}.")

    diverging = getattr(getattr(idata, "sample_stats", None), "diverging", None)
    statistics = {} if diverging is None else {"diverging": np.array(diverging)}
    posterior = Draws(Lifetime.from_parameters(family, values), statistics)
    diagnostics = posterior.diagnose(free)
    solution = Solution.of(posterior, None, diagnostics, sampling_faults(diagnostics))
    for message in solution.faults:
        warn(message)
    return Fit(
        sample, family, known, Regression.of(sample, None), "pymc", tuple(solution.faults), solution
    )


def log_likelihood(sample: Sample, family: FamilyLike, /, **parameters: float) -> float:
    """Return the log-likelihood, without combinatorial constants.

    Each failure adds log f(t), each censored unit the log probability of its interval, and
    each truncated unit subtracts the log probability of its window.

    Examples
    --------
    >>> import bayeslife as bl
    >>> sample = bl.Sample.right_censored([800], [False])
    >>> round(bl.log_likelihood(sample, "gamma", shape=2, rate=1), 4)
    -793.3141
    """
    rows, family = require_sample(sample).rows, as_family(family)
    life = Lifetime.from_parameters(family, all_parameter_values(family, parameters, "parameters"))
    return float(likelihood.log_likelihood(life, likelihood.terms_of(rows)))
