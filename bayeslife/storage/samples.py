"""A sample as the arrays and the JSON of a saved fit."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bayeslife.data.rows import Rows, list_rows, merged
from bayeslife.data.sample import ColumnUse, Sample, as_listed
from bayeslife.data.scheme import Scheme
from bayeslife.data.steps import Step
from bayeslife.storage import netcdf

GROUP = "bayeslife_sample"
Arrays = Mapping[str, np.ndarray]


class Stored(NamedTuple):
    """The entries of the file's description, and the arrays with the names of their axes."""

    description: dict[str, Any]
    arrays: dict[str, np.ndarray]
    dims: dict[str, list[str]]


def _in_step(name: str, step: int) -> str:
    return f"step_{step}_{name}" if step else name


def _encoded(values: np.ndarray) -> tuple[list[str] | None, np.ndarray]:
    """Return a column of text as its labels and their numbers. One of numbers has no labels."""
    if values.dtype.kind in "biuf":
        return None, values
    labels, numbers = np.unique(values, return_inverse=True)
    return labels.tolist(), numbers


def _decoded(labels: list[str] | None, values: np.ndarray) -> np.ndarray:
    return np.array(labels, dtype=object)[values] if labels else values


def stored(sample: Sample) -> Stored:
    """Return all that a sample knows, but for the paths of the files that it came from."""
    by_row = dict(vars(as_listed(sample)))
    by_row |= {"withdrawn": sample.withdrawn, "warranty": sample.warranty}
    labels_by_step: list[dict[str, list[str] | None]] = []
    for k, table in enumerate([sample.columns, *(step.columns for step in sample.steps)]):
        labels_by_step.append({})
        for i, (name, values) in enumerate(table.items()):
            labels, numbers = _encoded(values)
            labels_by_step[k][name] = labels
            by_row[_in_step(f"column_{i}", k)] = numbers
    for k, step in enumerate(sample.steps, start=1):
        by_row[_in_step("start", k)] = step.start

    arrays = {name: values for name, values in by_row.items() if values is not None}
    dims = {name: ["row"] for name in arrays}
    settings = dict(sample.scheme.settings)
    for name, values in {"removed": settings.pop("removed", None), "times": sample.times}.items():
        if values is not None and len(values):
            arrays[name] = np.asarray(values)
            dims[name] = [f"{name}_index"]
    plain = {key: getattr(sample, key) for key in ("name", "unit", "notes", "read_with")}
    layout = {
        "columns": labels_by_step,
        "column_uses": sample.column_uses,
        "is_listed": sample.listed is not None,
        "has_times": sample.times is not None,
    }
    scheme = {"name": sample.scheme.name, "title": sample.scheme.title, "settings": settings}
    return Stored({"sample": plain | layout, "scheme": scheme}, arrays, dims)


def _rows(arrays: Arrays) -> Rows:
    return list_rows(
        arrays["lower"], arrays["upper"], arrays["count"], arrays["entry"], arrays["cutoff"]
    )


def _columns(labels_by_name: Mapping[str, Any], arrays: Arrays, step: int) -> dict[str, Any]:
    return {
        name: _decoded(labels, arrays[_in_step(f"column_{i}", step)])
        for i, (name, labels) in enumerate(labels_by_name.items())
    }


def _common(description: Mapping[str, Any], rows: Rows, arrays: Arrays) -> Sample:
    """Return a sample with what every format holds in the same way."""
    plain = description["sample"]
    scheme = Scheme(**description["scheme"])
    if "removed" in arrays:
        scheme = replace(scheme, settings={"removed": arrays["removed"], **scheme.settings})
    return Sample(
        merged(rows),
        scheme,
        name=str(plain["name"]),
        unit=str(plain["unit"]),
        notes=tuple(map(str, plain["notes"])),
        listed=rows,
        read_with=dict(plain["read_with"]),
        withdrawn=arrays.get("withdrawn"),
    )


def restored(description: Mapping[str, Any], groups: Mapping[str, Arrays]) -> Sample:
    """Return the sample of a saved fit."""
    plain = description["sample"]
    if "columns" not in plain:
        return _from_model_rows(description, groups)
    arrays = groups[GROUP]
    rows = _rows(arrays)
    first, *later = (_columns(labels, arrays, k) for k, labels in enumerate(plain["columns"]))
    steps = [Step(arrays[_in_step("start", k)], table) for k, table in enumerate(later, start=1)]
    return replace(
        _common(description, rows, arrays),
        listed=rows if plain["is_listed"] else None,
        columns=first,
        column_uses=tuple(ColumnUse(*use) for use in plain["column_uses"]),
        times=arrays.get("times", np.empty(0)) if plain["has_times"] else None,
        steps=tuple(steps),
        warranty=arrays.get("warranty"),
    )


def _from_model_rows(description: Mapping[str, Any], groups: Mapping[str, Arrays]) -> Sample:
    """Read formats 1 to 3, which hold only the rows and the columns that the model used."""
    own = groups[netcdf.OWN_GROUP]
    data = groups["constant_data"]
    rows = _rows(data)
    columns = _columns(description["columns"], own, 0)
    steps: list[Step] = []
    while _in_step("start", len(steps) + 1) in own:
        k = len(steps) + 1
        steps.append(Step(own[_in_step("start", k)], _columns(description["columns"], own, k)))
    modes = description.get("modes")
    if modes:
        columns[description["mode_column"]] = _decoded([*modes, ""], data["mode"])
    sample = _common(description, rows, own)
    covered = sample.read_with.get("warranty")
    warranty = None if covered is None else np.full(len(rows), float(covered))
    return replace(sample, columns=columns, steps=tuple(steps), warranty=warranty)
