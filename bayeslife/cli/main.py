"""The commands and their options."""

import inspect
import io
import sys
from dataclasses import fields
from typing import Annotated, Any

import typer

from bayeslife.cli.output import collected_warnings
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


def _option(metavar: str, text: str, *names: Any) -> typer.models.OptionInfo:
    return typer.Option(*names, metavar=metavar, help=text)


def _flag(name: str, text: str) -> typer.models.OptionInfo:
    return typer.Option(name, help=text)


Data = Annotated[
    str,
    typer.Argument(
        metavar="DATA", help="A text or Excel table, - for standard input, or a data set."
    ),
]
Family = Annotated[
    str,
    _option("NAME", "A family, a combined life or FILE.toml; see `bayeslife list`.", "--family"),
]
Priors = Annotated[
    list[str] | None, _option("NAME=PRIOR", "A prior, such as 'shape=between(1, 4)'.", "--prior")
]
Fixed = Annotated[list[str] | None, _option("NAME=VALUE", "A known parameter.", "--fix")]
Quantities = Annotated[
    list[str] | None,
    _option(
        "Q", "What to estimate, such as B10 or 'R(8000)'. Default: the parameters.", "--quantity"
    ),
]
Losses = Annotated[
    list[str] | None,
    _option("L", "A loss, such as 'linex(2)'. Default: medians and intervals alone.", "--loss"),
]
By = Annotated[
    list[str] | None, _option("NAME", "Also approximate, by lindley or tierney_kadane.", "--by")
]
Covariates = Annotated[
    list[str] | None,
    _option("TERM", "A column, or its log(), arrhenius() or random().", "--covariate"),
]
Conditions = Annotated[
    list[str] | None, _option("COLUMN=VALUE", "The conditions to estimate at.", "--at")
]
Modes = Annotated[
    str | None, _option("COLUMN", "The column of failure modes; each gets a life.", "--modes")
]
Without = Annotated[list[str] | None, _option("MODE", "Design this mode out.", "--without")]
Steps = Annotated[str | None, _option("TIMES", "The ages at which the stress changed.", "--steps")]
Levels = Annotated[
    list[str] | None, _option("COLUMN=VALUES", "Its values, such as load=1,2,4.", "--levels")
]
Seed = Annotated[int | None, _option("N", "The same seed gives the same numbers.", "--seed")]
Prob = Annotated[float, _option("P", "The probability of the intervals.", "--prob")]
Horizon = Annotated[
    float | None, _option("TIME", "Forecast the survivors' failures this far.", "--forecast")
]
Report = Annotated[str | None, _option("FILE.html", "Write a report with plots.", "--report")]
Json = Annotated[bool, _flag("--json", "Print one JSON object.")]


def _with_reading_options(command: Any) -> Any:
    """Turn a command's ``**reading`` into one option for each of `bayeslife.read`'s."""
    signature = inspect.signature(command)
    options = [
        inspect.Parameter(
            field.name,
            inspect.Parameter.KEYWORD_ONLY,
            default=_option(
                about["metavar"], about["help"], None, f"--{field.name.replace('_', '-')}"
            ),
            annotation=about["type"] | None,
        )
        for field in fields(Options)
        if (about := field.metadata)
    ]
    own = list(signature.parameters.values())[:-1]
    command.__signature__ = signature.replace(parameters=[*own, *options])
    return command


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
@_with_reading_options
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
    method: Annotated[str, _option("M", "nuts, exact or mle.", "--method")] = "nuts",
    seed: Seed = None,
    draws: Annotated[int, _option("N", "Draws in each chain.", "--draws")] = 1000,
    chains: Annotated[int, _option("N", "The number of chains.", "--chains")] = 4,
    prob: Prob = 0.95,
    forecast: Horizon = None,
    report: Report = None,
    verify: Annotated[bool, _flag("--verify", "Set sampled estimates beside exact ones.")] = False,
    json: Json = False,
    save: Annotated[
        str | None, _option("FIT.nc", "Save the fit for `bayeslife show`.", "--save")
    ] = None,
    **reading: Any,
) -> None:
    """Fit a family to data, and estimate quantities under losses.

    --prior, --fix, --covariate, --at, --without, --quantity and --loss may be repeated. The options
    from --time on say how to read DATA, where it is ambiguous or lists nothing but failure times.
    """
    from bayeslife.cli import fit_command, inputs
    from bayeslife.display.answer import Request
    from bayeslife.inference.sampler.nuts import Settings
    from bayeslife.model.specification import specify
    from bayeslife.support.notation import as_seed

    inputs.require_distinct(data, save, report)
    sample = inputs.with_steps(inputs.load_sample(data, **reading), steps, levels)
    fixed = inputs.assignments(fix, "--fix", "shape=2")
    priors = inputs.assignments(prior, "--prior", "shape=between(1, 4)")
    settings = Settings(draws=draws, chains=chains, seed=as_seed(seed)).checked()
    request = Request(
        quantity or [], inputs.losses(loss, by), prob, forecast, complete=json, verify=verify
    )
    model = specify(sample, inputs.family(family), priors, fixed, covariate, modes)
    view = fit_command.View(inputs.conditions(at), without or [])
    fit_command.run(model, method, settings, view, request, report=report, save=save)


@app.command()
@_with_reading_options
def compare(
    data: Data,
    family: Annotated[
        list[str] | None,
        _option("NAME", "A family, or all; repeatable. Default: five usual ones.", "--family"),
    ] = None,
    covariate: Covariates = None,
    steps: Steps = None,
    levels: Levels = None,
    modes: Modes = None,
    method: Annotated[
        str | None, _option("M", "nuts or exact. Default: exact where it serves.", "--method")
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
@_with_reading_options
def read(data: Data, json: Json = False, **reading: Any) -> None:
    """Show each column's role and the first rows as understood, without fitting."""
    from bayeslife.cli import inputs, read_command

    read_command.run(inputs.load_sample(data, **reading), json)


@app.command()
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
) -> None:
    """Show a saved fit, and estimate from it without fitting again."""
    from bayeslife.cli import fit_command, inputs
    from bayeslife.display.answer import Request

    inputs.require_distinct(file, report)
    request = Request(quantity or [], inputs.losses(loss, by), prob, forecast, complete=json)
    fit_command.show(file, fit_command.View(inputs.conditions(at), without or []), request, report)


@app.command()
def study(
    file: Annotated[str, typer.Argument(metavar="FILE.toml", help="The study file.")],
    output: Annotated[
        list[str] | None,
        _option(
            "FILE",
            "Also write .csv, .md, .tex or .txt, or plot to .png, .pdf or .svg.",
            "--output",
            "-o",
        ),
    ] = None,
    wide: Annotated[
        bool, _flag("--wide", "Write CSV in the wide layout, not with every column.")
    ] = False,
    replications: Annotated[
        int | None, _option("N", "Override the file's.", "--replications")
    ] = None,
    seed: Seed = None,
    workers: Annotated[
        int | None, _option("N", "Local processes. Default: all cores.", "--workers")
    ] = None,
    scheduler: Annotated[
        str | None, _option("ADDRESS", "Run on this Dask cluster.", "--scheduler")
    ] = None,
    checkpoint: Annotated[
        str | None,
        _option("FILE", "Where finished chunks are kept. Default: NAME.chunks.", "--checkpoint"),
    ] = None,
    no_checkpoint: Annotated[
        bool, _flag("--no-checkpoint", "Neither keep nor reuse chunks.")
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
    plan: Annotated[str, _option("PLAN", "The test, such as 'type2(20, 12)'.", "--plan")],
    param: Annotated[list[str], _option("NAME=VALUE", "A true parameter; repeatable.", "--param")],
    family: Family = "weibull",
    covariate: Covariates = None,
    seed: Seed = None,
    output: Annotated[
        str | None, _option("FILE", "Default: standard output.", "--output", "-o")
    ] = None,
) -> None:
    """Simulate one life test, as CSV that `bayeslife fit` reads."""
    from bayeslife.cli import inputs, study_command

    params = inputs.assignments(param, "--param", "shape=2")
    study_command.run_simulate(inputs.family(family), params, plan, covariate, seed, output)


@app.command("list")
def list_names(
    kind: Annotated[
        str | None,
        typer.Argument(
            metavar="[KIND]", help="families, lives, priors, losses, quantities, plans or datasets."
        ),
    ] = None,
) -> None:
    """List the families, priors, losses, quantities, plans and bundled data sets."""
    from bayeslife.cli import list_command

    list_command.run(kind)


def main() -> None:
    """Run the command line. Refused input ends with a short message and status 2."""
    # Redirected output may have a narrow encoding, and a file's text can hold any character.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with collected_warnings():
            app(prog_name="bayeslife")
    except InputError as error:
        from bayeslife.support.text import printable

        print(f"Error: {printable(error)}", file=sys.stderr)
        sys.exit(2)
