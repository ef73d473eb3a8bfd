"""The commands and their options."""

import sys
from typing import Annotated

import typer

import bayeslife
from bayeslife.errors import InputError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # Rich's help screen takes longer to import than all the rest
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _option(metavar: str, text: str, *names: str) -> typer.models.OptionInfo:
    return typer.Option(*names, metavar=metavar, help=text)


Data = Annotated[
    str, typer.Argument(metavar="DATA", help="A CSV file, - for standard input, or a data set.")
]
Family = Annotated[str, _option("NAME", "The lifetime family; see `bayeslife list`.", "--family")]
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
    list[str] | None, _option("L", "A loss, such as 'linex(2)'. Default: squared.", "--loss")
]
Seed = Annotated[int | None, _option("N", "The same seed gives the same numbers.", "--seed")]
Prob = Annotated[float, _option("P", "The probability of the intervals.", "--prob")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(bayeslife.__version__)
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Bayesian analysis of censored life-test data."""


@app.command()
def fit(
    data: Data,
    family: Family = "weibull",
    prior: Priors = None,
    fix: Fixed = None,
    quantity: Quantities = None,
    loss: Losses = None,
    method: Annotated[str, _option("M", "nuts, exact or mle.", "--method")] = "nuts",
    seed: Seed = None,
    draws: Annotated[int, _option("N", "Draws in each chain.", "--draws")] = 1000,
    chains: Annotated[int, _option("N", "The number of chains.", "--chains")] = 4,
    prob: Prob = 0.95,
    unit: Annotated[str, _option("TEXT", "The unit of time, for display.", "--unit")] = "",
    ignore: Annotated[
        list[str] | None, _option("COLUMN", "A column to leave out.", "--ignore")
    ] = None,
    verify: Annotated[
        bool, typer.Option("--verify", help="Set sampled estimates beside exact ones.")
    ] = False,
    json: Json = False,
) -> None:
    """Fit a family to data, and estimate quantities under losses.

    --prior, --fix, --quantity, --loss and --ignore may be repeated.
    """
    from bayeslife.cli import fit_command, inputs

    fit_command.run(
        inputs.load_sample(data, unit=unit, ignore=ignore or []),
        family,
        inputs.assignments(prior, "--prior", "shape=between(1, 4)"),
        inputs.assignments(fix, "--fix", "shape=2"),
        quantity or [],
        loss or [],
        prob=prob,
        as_json=json,
        method=method,
        verify=verify,
        seed=seed,
        draws=draws,
        chains=chains,
    )


@app.command("list")
def list_names(
    kind: Annotated[
        str | None,
        typer.Argument(metavar="[KIND]", help="families, priors, losses, quantities or datasets."),
    ] = None,
) -> None:
    """List the families, priors, losses, quantities and bundled data sets."""
    from bayeslife.cli import list_command

    list_command.run(kind)


def main() -> None:
    """Run the command line. Refused input ends with a short message and status 2."""
    try:
        app(prog_name="bayeslife")
    except InputError as error:
        from bayeslife.results.text import printable

        print(f"Error: {printable(error)}", file=sys.stderr)
        sys.exit(2)
