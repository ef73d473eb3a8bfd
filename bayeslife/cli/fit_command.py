"""``bayeslife fit``."""

from typing import Any

from bayeslife import fitting
from bayeslife.cli.describe import Request, describe_fit, describe_mle
from bayeslife.cli.output import collected_warnings, print_json
from bayeslife.data.sample import Sample
from bayeslife.errors import InputError, unknown
from bayeslife.families import as_family
from bayeslife.inference.solution import METHODS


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
    method: str,
    verify: bool,
    **settings: Any,
) -> None:
    # Every word is checked before the slow part begins.
    if method not in (*METHODS, "mle"):
        raise unknown("method", method, (*METHODS, "mle"))
    if method == "mle" and (priors or loss_names or verify):
        raise InputError("--method mle uses no --prior, --loss or --verify. Leave them out.")
    family = as_family(family_name)
    request = Request.of(family, fixed, quantity_names, loss_names, prob)

    with collected_warnings() as warnings:
        if method == "mle":
            lines, content = describe_mle(fitting.mle(sample, family, fixed=fixed), request)
        else:
            fit = fitting.fit(sample, family, priors=priors, fixed=fixed, method=method, **settings)
            lines, content = describe_fit(fit, request, verify)
        if as_json:
            print_json(content | {"warnings": warnings})
        else:
            print("\n".join(lines))
