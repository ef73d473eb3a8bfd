"""``bayeslife fit``."""

from typing import Any

from bayeslife import fitting
from bayeslife.cli.describe import Request, describe_fit, describe_mle
from bayeslife.cli.output import collected_warnings, print_json
from bayeslife.data.sample import Sample
from bayeslife.errors import InputError, unknown
from bayeslife.families import as_family
from bayeslife.files import require_writable
from bayeslife.inference.solution import METHODS
from bayeslife.saving import load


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
    save: str | None,
    **settings: Any,
) -> None:
    # Every word is checked before the slow part begins.
    if method not in (*METHODS, "mle"):
        raise unknown("method", method, (*METHODS, "mle"))
    if method == "mle" and (priors or loss_names or verify or save):
        raise InputError("--method mle takes no --prior, --loss, --verify or --save.")
    if save is not None:
        require_writable(save)
    family = as_family(family_name)
    request = Request.of(family, fixed, quantity_names, loss_names, prob)

    with collected_warnings() as warnings:
        if method == "mle":
            lines, content = describe_mle(fitting.mle(sample, family, fixed=fixed), request)
        else:
            fit = fitting.fit(sample, family, priors=priors, fixed=fixed, method=method, **settings)
            if save is not None:
                fit.save(save)
            lines, content = describe_fit(fit, request, verify)
        _print(lines, content, warnings, as_json)


def show(
    file: str, quantity_names: list[str], loss_names: list[str], *, prob: float, as_json: bool
) -> None:
    with collected_warnings() as warnings:
        fit = load(file)
        warnings.extend(fit.warnings)
        request = Request.of(fit.family, fit.fixed, quantity_names, loss_names, prob)
        _print(*describe_fit(fit, request), warnings, as_json)


def _print(lines: list[str], content: dict[str, Any], warnings: list[str], as_json: bool) -> None:
    if as_json:
        print_json(content | {"warnings": warnings})
    else:
        print("\n".join(lines))
