"""From the words on a command line to the package's inputs."""

import sys
from contextlib import suppress
from dataclasses import replace
from os.path import exists, expanduser, isdir
from typing import Any

from bayeslife.cli import formula_files
from bayeslife.cli.options import Asked
from bayeslife.combined.combination import Model
from bayeslife.combined.parsing import as_model
from bayeslife.data.sample import Sample
from bayeslife.display.questions import (
    BacktestQuestion,
    ForecastQuestion,
    PredictionQuestion,
    Question,
    ReplacementQuestion,
    RequirementQuestion,
    StressStrengthQuestion,
    has_forecast,
)
from bayeslife.errors import InputError, nearest, quoted
from bayeslife.estimation.losses import Loss, with_approximations
from bayeslife.model.exceedance import System
from bayeslife.prediction.forecasts import Schedule
from bayeslife.reading import datasets
from bayeslife.reading.read import read
from bayeslife.storage import saving
from bayeslife.support import limits
from bayeslife.support.files import is_file, quoted_path
from bayeslife.support.notation import as_levels, as_size, split_list


def conditions(words: list[str] | None) -> dict[str, str]:
    return assignments(words, "--at", "temperature=130")


def data_file(data: str) -> str | int | None:
    """Return DATA's path or, since standard input may come from a file, its descriptor."""
    if data != "-":
        return data
    with suppress(OSError, AttributeError):
        return sys.stdin.fileno()
    return None


def load_sample(data: str, **options: Any) -> Sample:
    """Read standard input, a file, or failing that the bundled data set of that name."""
    options = {name: value for name, value in options.items() if value not in (None, [], ())}
    if data == "-":
        if sys.stdin is None:
            raise InputError("Standard input is closed. Pipe the data in, or name a file.")
        return replace(read(sys.stdin.buffer, **options), name="standard input")
    if exists(expanduser(data)) and not (isdir(data) and data in datasets.names()):
        return read(data, **options)
    if data not in datasets.names():
        guess = nearest(data, datasets.names())
        hint = f"Did you mean {guess!r}?" if guess else "`bayeslife list` shows the data sets."
        raise InputError(f"There is no file or bundled data set {quoted_path(data)}. {hint}")
    return datasets.load(data, **options)


def losses(words: list[str] | None, by: list[str] | None) -> list[Loss]:
    return with_approximations(words or (["squared"] if by else []), by)


def family(word: str) -> Model:
    """Read a family's spelling, in which the name of a TOML file stands for its formula."""
    return as_model(*formula_files.with_formulas(word))


def families(word: str) -> list[Model]:
    """Read a list of families. A word with = gives a family to each mode, and so is one entry."""
    spelling, formulas = formula_files.with_formulas(word)
    entries = [spelling] if "=" in spelling else split_list(spelling)
    return [as_model(entry, formulas) for entry in entries]


def with_steps(sample: Sample, steps: str | None, levels: list[str] | None) -> Sample:
    if bool(steps) != bool(levels):
        raise InputError(
            "--steps and --levels must be used together. Give both, as in --steps 500 --levels "
            "temperature=20,80."
        )
    given = assignments(levels, "--levels", "temperature=20,80")
    values = {name: as_levels(words) for name, words in given.items()}
    return sample.with_steps(as_levels(steps), **values) if steps else sample


def assignments(words: list[str] | None, option: str, example: str) -> dict[str, Any]:
    """Split repeated ``NAME=VALUE`` options."""
    found = {}
    for word in words or []:
        name, _, value = (part.strip() for part in word.partition("="))
        if not name or not value or name.count("(") != name.count(")"):
            raise InputError(
                f"{option} takes a name and a value, as in '{example}', but it was given "
                f"{quoted(word)}."
            )
        if name in found:
            raise InputError(f"{option} is given twice for {quoted(name)}. Give it only once.")
        found[name] = value
    return found


def stress_files(asked: Asked) -> list[str]:
    return [word for word in asked.stress or [] if is_file(word)]


def _schedule(asked: Asked, horizon: float | None) -> Schedule | None:
    if asked.periods is None and not (asked.new_units or asked.csv or asked.age_limit is not None):
        return None
    if asked.periods is None and horizon is None:
        raise InputError("--new-units, --age-limit and --csv need --periods or --forecast.")
    count = as_size(1 if asked.periods is None else asked.periods, "--periods", limits.HORIZONS)
    span = count if horizon is None else horizon
    edges = [span * i / count for i in range(count + 1)]
    starts = edges[:-1]
    new_units: dict[Any, str | None]
    if asked.new_units and "=" in asked.new_units:
        new_units = assignments(asked.new_units.split(","), "--new-units", "0=1000,1=500")
    else:
        new_units = dict.fromkeys(starts if asked.new_units else [], asked.new_units)
    return Schedule(edges[1:], new_units, asked.age_limit)


def _stress(words: list[str]) -> Any:
    """Read a saved fit's path, or conditions such as ``gauge=20``."""
    if len(words) == 1 and (is_file(words[0]) or "=" not in words[0]):
        return saving.load(words[0])
    return assignments(words, "--stress", "gauge=20")


def questions(asked: Asked, horizon: float | None) -> list[Question]:
    """Return the questions that the flags ask, in the order in which their answers are shown."""
    costs = as_levels(asked.costs) if asked.costs else None
    if costs is not None and len(costs) != 2:
        raise InputError(
            "--costs takes two numbers: the cost of a planned replacement, and then the cost of a "
            "failure. Write them as in --costs 1,5."
        )
    if asked.system and not asked.stress:
        raise InputError("--system needs --stress. Give the stress that the system must withstand.")
    found: list[Question] = []
    schedule = _schedule(asked, horizon)
    if schedule:
        found.append(ForecastQuestion(schedule))
    if asked.backtest is not None:
        found.append(BacktestQuestion(asked.backtest))
    if asked.predict:
        found.append(PredictionQuestion(asked.predict))
    if asked.stress:
        system = System.of(asked.system or (1, 1))
        found.append(StressStrengthQuestion(_stress(asked.stress), system))
    if costs:
        found.append(ReplacementQuestion(*costs))
    if asked.require:
        found.append(RequirementQuestion(asked.require))
    return found


def single_horizon(questions: list[Question], horizon: float | None) -> float | None:
    """Return the time of --forecast, unless it is the end of a forecast by periods."""
    return None if has_forecast(questions) else horizon
