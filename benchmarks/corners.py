"""``corners.py NAME ARGUMENTS``: measurements away from the lone Weibull, printed as JSON."""

import json
import resource
import sys
import warnings
from functools import partial
from typing import Any

import numpy as np
from jobs import timed

import bayeslife as bl


def rate_of(fit: Any, runs: int) -> tuple[float, float, bl.Fit]:
    """Return the median ESS per second and the median seconds, once it has been compiled."""
    fit(seed=0)
    found = [timed(partial(fit, seed=seed)) for seed in range(1, runs + 1)]
    rates = [each.diagnostics.ess_bulk / seconds for seconds, each in found]
    return float(np.median(rates)), float(np.median([s for s, _ in found])), found[-1][1]


def families(runs: str) -> dict[str, Any]:
    """Return the Weibull's ESS per second over that of families whose functions cost more."""
    formula = bl.Family.from_formula("formula", survival="(1 + (t/s)^k/2) * exp(-(t/s)^k)")
    results = {}
    for name in ("generator_fans", "ball_bearings"):
        chosen = "weibull", "gamma", "generalized_gamma", formula
        first, *others = (
            rate_of(partial(bl.fit, bl.datasets.load(name), f), int(runs))[0] for f in chosen
        )
        results[name] = [first / rate for rate in others]
    fans, priors = (
        bl.datasets.load("generator_fans"),
        {"shape": "uniform(0.2, 5)", "scale": "inverse_gamma(2, 20000)"},
    )
    seconds = timed(partial(bl.fit, fans, priors=priors, seed=1))[0]
    return results | {
        "other_priors": seconds / timed(partial(bl.fit, fans, priors=priors, seed=1))[0]
    }


def structures(runs: str) -> dict[str, Any]:
    import arviz as az
    import pymc_peer
    import pymc_structures

    results: dict[str, Any] = {}
    for name in ("modes", "defective", "mixture", "batches"):
        arguments, build = getattr(pymc_structures, name)()
        rate, seconds, ours = rate_of(partial(bl.fit, **arguments), int(runs))
        rates = []
        for sampler in ("nutpie", "pymc"):
            pymc_peer.sample(build(), sampler, 0, draws=10)
            taken, idata = timed(lambda b=build, s=sampler: pymc_peer.sample(b(), s, 1))
            ess = az.ess(idata, var_names=ours.parameters)
            rates.append(min(float(ess[parameter]) for parameter in ours.parameters) / taken)
        for parameter in ours.parameters:
            low, high = ours.interval(parameter, 0.2)
            if not low < np.median(idata.posterior[parameter]) < high:
                raise SystemExit(f"The answers disagree on {parameter} of {name}.")
        rows = arguments["sample"].rows
        data = [rows.lower.tolist(), rows.running.astype(int).tolist(), rows.count.tolist()]
        results[name] = {"ratio": rate / max(rates), "seconds": seconds, "data": data}
    many = rate_of(partial(bl.fit, **pymc_structures.batches(500)[0]), 1)[1]
    return results | {"ten_times_the_batches": many / results["batches"]["seconds"]}


def rows(kind: str, units: str) -> dict[str, Any]:
    import pymc_structures

    case = getattr(pymc_structures, kind)
    bl.fit(**case()[0], seed=1)
    return {"seconds": timed(partial(bl.fit, **case(int(units))[0], seed=1))[0]}


def slowest_exact() -> dict[str, Any]:
    def seconds(family: str, name: str) -> float:
        return timed(lambda: str(bl.fit(bl.datasets.load(name), family, method="exact")))[0]

    return {
        family: max((seconds(family, name), name) for name in bl.datasets.names())
        for family in bl.families.BUILT_IN
    }


def three_parameters() -> dict[str, Any]:
    """Return the time of a replication over the Weibull's, under default priors and gamma ones."""

    def seconds(family: str, truth: dict[str, float], size: int, informed: bool) -> float:
        priors = {name: f"gamma(4, {4 / value})" for name, value in truth.items() if informed}
        study = partial(bl.study, family, truth=truth, priors=priors, plans="type2(40, 30)")
        return timed(partial(study, replications=size, workers=1))[0] / size

    two, three = {"shape": 2.0, "scale": 1.0}, {"shape": 2.0, "power": 1.5, "scale": 1.0}
    seconds("weibull", two, 10, False)
    return {
        name: seconds("exponentiated_weibull", three, 24, informed)
        / seconds("weibull", two, 400, informed)
        for name, informed in (("default", False), ("gamma", True))
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", bl.FitWarning)
    jobs = {
        job.__name__: job for job in (families, structures, rows, slowest_exact, three_parameters)
    }
    result = jobs[sys.argv[1]](*sys.argv[2:])
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(json.dumps(result | {"gigabytes": gigabytes}))
