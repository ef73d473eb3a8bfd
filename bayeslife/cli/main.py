"""The commands and their options."""

import gc
import inspect
import sys
from collections.abc import Callable
from dataclasses import Field, fields
from typing import Annotated, Any

import typer

from bayeslife.cli import plan_command
from bayeslife.cli.options import (
    Asked,
    By,
    Conditions,
    Covariates,
    Data,
    Family,
    Fixed,
    Horizon,
    Json,
    Levels,
    Losses,
    Modes,
    Params,
    PlanWord,
    Priors,
    Prob,
    Quantities,
    Report,
    Seed,
    Steps,
    Without,
    flag,
    option,
)
from bayeslife.cli.output import collected_warnings
from bayeslife.cli.streams import guarded_streams
from bayeslife.errors import InputError
from bayeslife.reading.options import Options
from bayeslife.support import VERSION

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # Rich's help screen takes longer to import than all the rest
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _with_options(*groups: Any) -> Callable[[Any], Any]:
    """Turn a command's last ``**`` argument into one option for each field of these classes."""

    def as_parameter(field: Field[Any]) -> inspect.Parameter:
        about = field.metadata
        name = f"--{field.name.replace('_', '-')}"
        default = option(about["metavar"], about["help"], None, name)
        kind = inspect.Parameter.KEYWORD_ONLY
        return inspect.Parameter(field.name, kind, default=default, annotation=about["type"] | None)

    def decorate(command: Any) -> Any:
        signature = inspect.signature(command)
        options = [as_parameter(field) for group in groups for field in fields(group)]
        own = list(signature.parameters.values())[:-1]
        command.__signature__ = signature.replace(parameters=[*own, *options])
        return command

    return decorate


def _print_version(wanted: bool) -> None:
    if wanted:
        print(VERSION)
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Bayesian analysis of censored life-test data."""


@app.command()
@_with_options(Asked, Options)
def fit(
    data: Data,
    family: Family = "weibull",
    prior: Priors = None,
    fix: Fixed = None,
    covariate: Covariates = None,
    at: Conditions = None,
    steps: Steps = None,
    levels: Levels = None,
    modes: Modes = None,
    without: Without = None,
    quantity: Quantities = None,
    loss: Losses = None,
    by: By = None,
    method: Annotated[str, option("M", "nuts, exact or mle.", "--method")] = "nuts",
    seed: Seed = None,
    draws: Annotated[int, option("N", "Draws in each chain.", "--draws")] = 1000,
    chains: Annotated[int, option("N", "The number of chains.", "--chains")] = 4,
    prob: Prob = 0.95,
    forecast: Horizon = None,
    report: Report = None,
    verify: Annotated[
        bool, flag("--verify", "Compare the sampled estimates with exact ones.")
    ] = False,
    json: Json = False,
    save: Annotated[
        str | None, option("FIT.nc", "Save the fit for `bayeslife show`.", "--save")
    ] = None,
    **reading: Any,
) -> None:
    """Fit a family to data, and estimate quantities under losses.

    --prior, --fix, --covariate, --at, --without, --quantity, --loss, --require and --predict may be
    repeated. The options from --time on say how to read DATA, where it is ambiguous or lists
    nothing but failure times.
    """
    from bayeslife.cli import fit_command, formula_files, inputs
    from bayeslife.display.answer import Request
    from bayeslife.inference.sampler.nuts import SamplerOptions
    from bayeslife.model.specification import specify
    from bayeslife.support.files import require_apart
    from bayeslife.support.notation import as_seed

    asked = Asked(**{field.name: reading.pop(field.name) for field in fields(Asked)})
    tables = [inputs.data_file(data), reading["returns"]]
    models = [*formula_files.paths_in(family), *inputs.stress_files(asked)]
    require_apart([save, report, asked.csv], [*tables, *models])
    sample = inputs.with_steps(inputs.load_sample(data, **reading), steps, levels)
    fixed = inputs.assignments(fix, "--fix", "shape=2")
    priors = inputs.assignments(prior, "--prior", "shape=between(1, 4)")
    settings = SamplerOptions(draws=draws, chains=chains, seed=as_seed(seed)).checked()
    questions = inputs.questions(asked, forecast)
    losses = inputs.losses(loss, by)
    horizon = inputs.single_horizon(questions, forecast)
    request = Request(quantity or [], losses, prob, horizon, json, verify, questions)
    model = specify(sample, inputs.family(family), priors, fixed, covariate, modes)
    view = fit_command.View(inputs.conditions(at), without or [])
    fit_command.run(model, method, settings, view, request, report=report, save=save, csv=asked.csv)


@app.command()
@_with_options(Options)
def compare(
    data: Data,
    family: Annotated[
        list[str] | None,
        option(
            "NAME",
            "A family, or all. Repeat it for several. Default: five common ones.",
            "--family",
        ),
    ] = None,
    covariate: Covariates = None,
    steps: Steps = None,
    levels: Levels = None,
    modes: Modes = None,
    method: Annotated[
        str | None, option("M", "nuts or exact. Default: exact if the model allows it.", "--method")
    ] = None,
    seed: Seed = 0,
    json: Json = False,
    **reading: Any,
) -> None:
    """Rank families by how well they predict the data."""
    from bayeslife.cli import compare_command, inputs

    sample = inputs.with_steps(inputs.load_sample(data, **reading), steps, levels)
    compare_command.run(
        sample, family or [], json, covariates=covariate, modes=modes, method=method, seed=seed or 0
    )


@app.command()
@_with_options(Options)
def read(data: Data, json: Json = False, **reading: Any) -> None:
    """Show each column's role and the first rows as understood, without fitting."""
    from bayeslife.cli import inputs, read_command

    read_command.run(inputs.load_sample(data, **reading), json)


@app.command()
@_with_options(Asked)
def show(
    file: Annotated[str, typer.Argument(metavar="FIT.nc", help="A file from `fit --save`.")],
    quantity: Quantities = None,
    loss: Losses = None,
    by: By = None,
    at: Conditions = None,
    without: Without = None,
    prob: Prob = 0.95,
    forecast: Horizon = None,
    report: Report = None,
    json: Json = False,
    **options: Any,
) -> None:
    """Show a saved fit, and estimate from it without fitting again."""
    from bayeslife.cli import fit_command, inputs
    from bayeslife.display.answer import Request
    from bayeslife.support.files import require_apart

    asked = Asked(**options)
    require_apart([report, asked.csv], [file, *inputs.stress_files(asked)])
    questions = inputs.questions(asked, forecast)
    losses = inputs.losses(loss, by)
    horizon = inputs.single_horizon(questions, forecast)
    request = Request(quantity or [], losses, prob, horizon, json, questions=questions)
    view = fit_command.View(inputs.conditions(at), without or [])
    fit_command.show(file, view, request, report, asked.csv)


@app.command()
def study(
    file: Annotated[str, typer.Argument(metavar="FILE.toml", help="The study file.")],
    output: Annotated[
        list[str] | None,
        option(
            "FILE",
            "Also write .csv, .md, .tex or .txt, or plot to .png, .pdf or .svg.",
            "--output",
            "-o",
        ),
    ] = None,
    wide: Annotated[
        bool, flag("--wide", "Write CSV in the wide layout, not with every column.")
    ] = False,
    replications: Annotated[
        int | None, option("N", "Use this number in place of the study file's.", "--replications")
    ] = None,
    seed: Seed = None,
    workers: Annotated[
        int | None, option("N", "Local processes. Default: all cores.", "--workers")
    ] = None,
    scheduler: Annotated[
        str | None, option("ADDRESS", "Run on this Dask cluster.", "--scheduler")
    ] = None,
    checkpoint: Annotated[
        str | None,
        option("FILE", "The file that saves finished work. Default: NAME.chunks.", "--checkpoint"),
    ] = None,
    no_checkpoint: Annotated[
        bool, flag("--no-checkpoint", "Do not save or reuse finished work.")
    ] = False,
    json: Json = False,
) -> None:
    """Compare estimators by simulation. Run it again to resume."""
    from bayeslife.cli import study_command

    study_command.run_study(
        file,
        output or [],
        wide=wide,
        as_json=json,
        keep=not no_checkpoint,
        replications=replications,
        seed=seed,
        workers=workers,
        client=scheduler,
        checkpoint=None if no_checkpoint else checkpoint,
    )


@app.command()
def simulate(
    plan: PlanWord,
    param: Params,
    family: Family = "weibull",
    covariate: Covariates = None,
    seed: Seed = None,
    output: Annotated[
        str | None, option("FILE", "Default: standard output.", "--output", "-o")
    ] = None,
) -> None:
    """Simulate one life test, as CSV that `bayeslife fit` reads."""
    from bayeslife.cli import formula_files, inputs, study_command
    from bayeslife.support.files import require_apart

    require_apart([output or None], formula_files.paths_in(family))
    params = inputs.assignments(param, "--param", "shape=2")
    study_command.run_simulate(inputs.family(family), params, plan, covariate, seed, output)


app.add_typer(plan_command.app, name="plan")


@app.command("list")
def list_names(
    kind: Annotated[
        str | None,
        typer.Argument(
            metavar="[KIND]",
            help="families, lives, priors, losses, quantities, predictions, plans or datasets.",
        ),
    ] = None,
) -> None:
    """List the families, priors, losses, quantities, plans and bundled data sets."""
    from bayeslife.cli import list_command

    list_command.run(kind)


def program() -> None:
    """Run `main` as a whole process, in which imports make millions of objects that last."""
    gc.set_threshold(200_000)
    try:
        main()
    finally:
        gc.freeze()  # so that leaving does not search them all once more


def main() -> None:
    """Run the command line. Refused input ends with a short message and status 2."""
    with guarded_streams():
        try:
            with collected_warnings():
                # As a pattern, the name data[1].csv would stand for another file, data1.csv.
                app(prog_name="bayeslife", windows_expand_args=False)
        except InputError as error:
            from bayeslife.support.text import printable

            print(f"Error: {printable(error)}", file=sys.stderr)
            sys.exit(2)
