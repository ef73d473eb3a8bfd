"""``bayeslife plan``. Numerical modules load only once it runs."""

from dataclasses import asdict
from typing import Annotated, Any

import typer

from bayeslife.cli.options import (
    Conditions,
    Covariates,
    Family,
    Json,
    Params,
    PlanWord,
    Priors,
    Prob,
    Seed,
    option,
)
from bayeslife.cli.output import print_json

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Plan the next test.")
Known = Annotated[list[str] | None, option("NAME", "A parameter that will be known.", "--known")]


def _show(as_json: bool, content: dict[str, Any], *sentences: object) -> None:
    from bayeslife.support.blocks import Note, as_text

    if as_json:
        print_json(content)
    else:
        print(as_text([Note("Plan", [*map(str, sentences)])]))


@app.command()
def demonstration(
    reliability: Annotated[float, option("R", "The reliability to demonstrate.", "--reliability")],
    time: Annotated[
        float | None, option("TIME", "The time at which it must hold.", "--time")
    ] = None,
    confidence: Annotated[float, option("P", "The confidence level.", "--confidence")] = 0.95,
    shape: Annotated[
        list[str] | None, option("VALUE", "The known shape, or NAME=VALUE for each.", "--shape")
    ] = None,
    test_time: Annotated[float | None, option("TIME", "The test's length.", "--test-time")] = None,
    units: Annotated[
        int | None, option("N", "The number of units, in place of --test-time.", "--units")
    ] = None,
    failures: Annotated[int, option("N", "The number of failures allowed.", "--failures")] = 0,
    family: Family = "weibull",
    given: Annotated[
        str | None,
        option("FIT.nc", "Add the chance of passing, estimated from this saved fit.", "--given"),
    ] = None,
    json: Json = False,
) -> None:
    """Find the units, or the time, that show a reliability."""
    import bayeslife as bl
    from bayeslife.cli import inputs
    from bayeslife.support.text import chance

    is_plain = shape and len(shape) == 1 and "=" not in shape[0]
    shapes: Any = shape and (shape[0] if is_plain else inputs.assignments(shape, "--shape", "q=1"))
    life = inputs.family(family)
    test = bl.demonstration(
        reliability, time, confidence, shapes or None, test_time, failures, units, life
    )
    if given is None:
        return _show(json, asdict(test), test)
    passing = test.chance_of_passing(bl.load(given))
    content = asdict(test) | {"chance_of_passing": asdict(passing)}
    return _show(json, content, test, f"The chance of passing is {chance(passing.value)}.")


@app.command()
def precision(
    plan: PlanWord,
    param: Params,
    family: Family = "weibull",
    quantity: Annotated[str, option("Q", "What to estimate.", "--quantity")] = "B10",
    prob: Prob = 0.95,
    factor: Annotated[
        float | None,
        option("F", "Find the units for this precision factor, sqrt(high / low).", "--factor"),
    ] = None,
    width: Annotated[
        float | None, option("W", "Find the units for this interval width, high - low.", "--width")
    ] = None,
    prior: Priors = None,
    known: Known = None,
    covariate: Covariates = None,
    at: Conditions = None,
    seed: Seed = 0,
    json: Json = False,
) -> None:
    """Tell how narrow a plan's interval will be, or the units for a wanted one."""
    import bayeslife as bl
    from bayeslife.cli import inputs

    found = bl.precision(
        plan,
        inputs.family(family),
        inputs.assignments(param, "--param", "shape=2"),
        quantity,
        prob,
        factor=factor,
        width=width,
        priors=inputs.assignments(prior, "--prior", "shape=between(1, 4)"),
        fixed=known or (),
        covariates=covariate,
        at=inputs.conditions(at),
        seed=seed,
    )
    _show(json, vars(found) | {"plan": str(found.plan)}, found)


@app.command()
def removals(
    n: Annotated[int, option("N", "The units on test.", "--n")],
    failures: Annotated[int, option("M", "The failures to wait for.", "--failures")],
    param: Params,
    family: Family = "weibull",
    criterion: Annotated[
        str, option("C", "determinant, trace, integrated, or a quantity.", "--criterion")
    ] = "determinant",
    known: Known = None,
    json: Json = False,
) -> None:
    """Find the removals under which a progressive test tells most."""
    import bayeslife as bl
    from bayeslife.cli import inputs

    params = inputs.assignments(param, "--param", "shape=2")
    plan = bl.best_removals(n, failures, inputs.family(family), params, criterion, known or ())
    how = (
        "That is the smallest value of all schemes."
        if plan.is_exhaustive
        else "That is the smallest value that a search found. It did not try every scheme."
    )
    _show(
        json,
        {"plan": str(plan), **vars(plan)},
        f"{plan}: the criterion {criterion} is {plan.value:.4g}. {how}",
    )
