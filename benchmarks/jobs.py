"""``jobs.py NAME ARGUMENTS``: one measurement in a process of its own, printed as JSON."""

import json
import resource
import runpy
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import bayeslife as bl

PRIORS = {"shape": "lognormal(0.5, 0.6)", "scale": "lognormal(10, 1.5)"}
PAPER_PRIORS = {
    "first_failure": {"alpha": "gamma(4, 1)"},
    "upper_records": {"alpha": "gamma(1, 0.5)"},
    "complete_sample": {"alpha": "exponential(2)"},
    "doubly_censored": {"beta": "inverted_levy(3)"},
    "binomial_removals": {"theta": "gamma(4.5, 3)", "beta": "gamma(18, 6)"},
}
# The first plan of Vishwakarma's study.
STUDY: dict[str, Any] = {
    "family": "exponentiated_inverted_weibull",
    "truth": {"theta": 1.5, "beta": 3},
    "priors": PAPER_PRIORS["binomial_removals"],
    "plans": bl.plans.BinomialRemovals(20, 12, 0.4),
}


def timed(function: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = function()
    return time.perf_counter() - start, result


def check_agreement(ours: bl.Fit, theirs: bl.Fit) -> None:
    for name in ours.parameters:
        a, b = ours.estimate(name, "absolute"), theirs.estimate(name, "absolute")
        if abs(a.value - b.value) > 5 * np.hypot(a.error, b.error):
            raise SystemExit(f"The answers disagree: {a} against {b}")


def nuts(runs: str, *cases: str) -> dict[str, Any]:
    """Return each case's ratio of ESS per second to the better of the peer's two samplers."""
    import pymc_peer

    results = {}
    for case in cases:
        if case in PAPER_PRIORS:
            plain = runpy.run_path(str(Path(__file__).parent.parent / "models" / f"{case}.py"))
            build, sample, priors = plain["build"], plain["SAMPLE"], PAPER_PRIORS[case]
            family, fixed = plain["FAMILY"], plain["FIXED"]
        else:
            build, sample, priors = partial(pymc_peer.weibull, case), bl.read(case), PRIORS
            family, fixed = "weibull", {}
        fit = partial(bl.fit, sample, family, priors=priors, fixed=fixed)
        fit(seed=0)  # a running process has compiled already
        rates: dict[str, list[float]] = {"ours": [], "pymc": [], "nutpie": []}
        peer_seconds = {}
        for seed in range(1, int(runs) + 1):
            seconds, ours = timed(partial(fit, seed=seed))
            rates["ours"].append(ours.diagnostics.ess_bulk / seconds)
            for sampler in ("pymc", "nutpie"):
                seconds, idata = timed(
                    lambda b=build, s=sampler, i=seed: pymc_peer.sample(b(), s, i)
                )
                theirs = bl.from_pymc(idata, sample, family, fixed)
                check_agreement(ours, theirs)
                rates[sampler].append(theirs.diagnostics.ess_bulk / seconds)
                peer_seconds[sampler] = seconds
        ratios = np.array(rates["ours"]) / np.maximum(rates["pymc"], rates["nutpie"])
        results[Path(case).stem] = {
            "ratio": np.median(ratios),
            "peer_seconds": min(peer_seconds.values()),
        }
    return results


def single(path: str, method: str, runs: str) -> dict[str, Any]:
    """Time a Weibull fit and its summary, after one that pays for imports and compiling."""
    str(bl.fit(bl.datasets.load("generator_fans"), priors=PRIORS, method=method, seed=1))
    sample, seconds = bl.read(path), []
    for _ in range(int(runs)):
        fitting, fit = timed(lambda: bl.fit(sample, priors=PRIORS, method=method, seed=1))
        seconds.append(fitting + timed(fit.__str__)[0])
    return {"seconds": seconds, "B10": fit.interval("B10")}


def exact_study(replications: str, workers: str) -> dict[str, Any]:
    losses = ["squared", "linex(-0.5)", "linex(0.5)", "linex(-2)", "linex(2)"]
    wanted = {"quantities": ["theta", "beta", "R(2)", "hazard(2)"], "losses": losses}
    study = partial(bl.study, **STUDY, **wanted)
    study(replications=2, workers=1)
    return {
        "seconds": timed(partial(study, replications=int(replications), workers=int(workers)))[0]
    }


def nuts_study(replications: str) -> dict[str, Any]:
    seconds, table = timed(
        partial(bl.study, **STUDY, replications=int(replications), method="nuts")
    )
    exact = bl.study(**STUDY, replications=int(replications))
    if not np.allclose(table["mean"], exact["mean"], rtol=2e-3):
        raise SystemExit("The sampled and the exact study disagree.")
    fits = [bl.fit(s, STUDY["family"], priors=STUDY["priors"], seed=1) for s in _samples(20)]
    return {"seconds": seconds, "ess": np.mean([fit.diagnostics.ess_bulk for fit in fits])}


def _samples(count: int) -> list[bl.Sample]:
    return [STUDY["plans"].simulate(STUDY["family"], STUDY["truth"], seed) for seed in range(count)]


def expert_loop(replications: str) -> dict[str, Any]:
    """Compile once with nutpie and swap the data: sampling alone, with no estimates or checks."""
    samples, start = _samples(int(replications)), time.perf_counter()
    import nutpie
    import pymc as pm

    with pm.Model() as model:
        log_t, removed = pm.Data("log_t", np.zeros(12)), pm.Data("removed", np.zeros(12))
        theta, beta = pm.Gamma("theta", 4.5, 3), pm.Gamma("beta", 18, 6)
        log_cdf = -theta * pm.math.exp(-beta * log_t)
        log_density = pm.math.log(theta * beta) - (beta + 1) * log_t + log_cdf
        pm.Potential("log_likelihood", (log_density + removed * pm.math.log1mexp(log_cdf)).sum())
    compiled, traces = nutpie.compile_pymc_model(model), []
    for seed, sample in enumerate(samples):
        data = {"log_t": np.log(sample.rows.lower[sample.rows.exact]), **sample.scheme.settings}
        loaded = compiled.with_data(log_t=data["log_t"], removed=data["removed"])
        traces.append(
            nutpie.sample(loaded, chains=4, seed=seed, progress_bar=False, save_warmup=False)
        )
    seconds = time.perf_counter() - start
    fits = [bl.from_pymc(t, s, STUDY["family"]) for t, s in zip(traces[:20], samples, strict=False)]
    check_agreement(
        bl.fit(samples[0], STUDY["family"], priors=STUDY["priors"], method="exact"), fits[0]
    )
    return {"seconds": seconds, "ess": np.mean([fit.diagnostics.ess_bulk for fit in fits])}


if __name__ == "__main__":
    jobs = {job.__name__: job for job in (nuts, single, exact_study, nuts_study, expert_loop)}
    result = jobs[sys.argv[1]](*sys.argv[2:])
    print(
        json.dumps(result | {"gigabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6})
    )
