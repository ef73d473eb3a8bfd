"""The file of a saved fit: netCDF, with ArviZ's groups and two of our own.

It holds numbers and JSON text only. The docs describe each format, and all must stay readable.
"""

import json
from collections.abc import Mapping
from importlib import metadata
from typing import Any

import numpy as np

from bayeslife.errors import InputError, quoted
from bayeslife.support import VERSION
from bayeslife.support.files import PathLike, replacing

FORMAT_VERSION = 4
OWN_GROUP = "bayeslife"
_LIBRARIES = ("numpy", "scipy", "pymc", "pytensor", "nutpie", "arviz")
_MOST_VALUES = 20_000_000

Groups = Mapping[str, Mapping[str, np.ndarray]]
Axes = Mapping[str, list[str]]


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def write(
    path: PathLike, description: Mapping[str, Any], groups: Groups, dims: Mapping[str, Axes]
) -> None:
    """Write arrays by group. `dims` names each group's axes beyond chain and draw, by variable."""
    import h5netcdf

    versions = {"bayeslife": VERSION} | {n: metadata.version(n) for n in _LIBRARIES}
    with replacing(path) as scratch, h5netcdf.File(scratch, "w") as file:
        file.attrs["bayeslife_format_version"] = FORMAT_VERSION
        file.attrs["bayeslife"] = json.dumps({**description, "versions": versions}, default=_plain)
        for title, variables in groups.items():
            group = file.create_group(title)
            for name, values in variables.items():
                own = dims[title].get(name, [])
                axes = ["chain", "draw"][: values.ndim - len(own)] + own
                for axis, size in zip(axes, values.shape, strict=True):
                    if axis not in group.dimensions:
                        group.dimensions[axis] = size
                        group.create_variable(axis, (axis,), data=np.arange(size))
                is_flag = values.dtype == bool
                data = values.astype("int8") if is_flag else values
                variable = group.create_variable(
                    name, axes, data=data, compression="gzip", compression_opts=1, fletcher32=True
                )
                if is_flag:
                    variable.attrs["dtype"] = "bool"  # xarray's convention


def read(
    path: PathLike, titles: tuple[str, ...]
) -> tuple[dict[str, Any], dict[str, dict[str, np.ndarray]]]:
    """Return a file's description, and the arrays of those groups that it has among `titles`."""
    import h5py

    with h5py.File(path, "r") as file:
        if "bayeslife_format_version" not in file.attrs:
            raise InputError(
                f"{quoted(str(path))} is not a fit saved by bayeslife. For your own PyMC "
                "draws, use bl.from_pymc."
            )
        version = int(np.ravel(file.attrs["bayeslife_format_version"])[0])
        if version > FORMAT_VERSION:
            raise InputError(
                f"{quoted(str(path))} has format {version}, from a newer bayeslife; this one reads "
                f"up to format {FORMAT_VERSION}. Upgrade bayeslife."
            )

        def member(parent: Any, name: str) -> Any:
            # HDF5 can point into other files, which a saved fit never does.
            if not isinstance(parent.get(name, getlink=True), h5py.HardLink):
                raise ValueError(f"{name} is a link")
            return parent[name]

        def array(dataset: Any) -> np.ndarray:
            if (
                dataset.external
                or dataset.is_virtual
                or dataset.dtype.kind not in "iuf"
                or dataset.size > _MOST_VALUES
            ):
                raise ValueError(f"{dataset.name} is not a plain array")
            return dataset[()].astype(bool) if "dtype" in dataset.attrs else dataset[()]

        def arrays_in(group: Any) -> dict[str, np.ndarray]:
            return {n: array(member(group, n)) for n in group if n not in ("chain", "draw")}

        arrays = {title: arrays_in(member(file, title)) for title in titles if title in file}
        return json.loads(file.attrs["bayeslife"]), arrays
