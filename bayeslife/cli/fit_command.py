"""``bayeslife fit``."""

from dataclasses import asdict
from typing import Any

from bayeslife import fitting
from bayeslife.cli.output import collected_warnings, print_json
from bayeslife.data.sample import Sample
from bayeslife.decisions.estimate import check_pair
from bayeslife.decisions.losses import as_loss
from bayeslife.families import as_family
from bayeslife.model.quantities import as_quantity
from bayeslife.notation import as_probability


def run(
    sample: Sample,
    family_name: str,
    priors: dict[str, str],
    fixed: dict[str, Any],
    quantity_names: list[str],
    loss_names: list[str],
    *,
    prob: float,
    as_json: bool,
    **settings: Any,
) -> None:
    # Every word is checked before the slow part begins.
    family, prob = as_family(family_name), as_probability(prob, "--prob")
    free = [name for name in family.parameters if name not in fixed]
    quantities = [as_quantity(name, family) for name in quantity_names or free]
    losses = [as_loss(name) for name in loss_names or ["squared"]]
    for quantity in quantities:
        for loss in losses:
            check_pair(quantity, loss, family)

    with collected_warnings() as warnings:
        fit = fitting.fit(sample, family, priors=priors, fixed=fixed, **settings)
        intervals = fit._intervals(quantity_names or ["B10", "median_life"], prob)
        estimates = fit._estimates(quantities, losses)
        if not as_json:
            print("\n".join(fit._lines(intervals, prob, estimates)))
            return
        diagnostics = fit.diagnostics and {
            **fit.diagnostics._asdict(),
            "converged": not fit.diagnostics.faults(),
        }
        print_json(
            {
                "sample": {
                    "name": sample.name,
                    "units": sample.units,
                    "failures": sample.failures,
                    "scheme": sample.scheme.name,
                    "unit": sample.unit,
                    "notes": sample.notes,
                },
                "family": family.name,
                "method": fit.method,
                "seed": fit.seed,
                "fixed": fit.fixed,
                "priors": {name: str(prior) for name, prior in fit.priors.items()},
                "prob": prob,
                "intervals": intervals,
                "estimates": [asdict(estimate) for estimate in estimates],
                "diagnostics": diagnostics,
                "warnings": warnings,
            }
        )
