"""Import libraries that write to a cache folder as they load, even where it is unwritable."""

import atexit
import importlib
import os
import shutil
import sys
import tempfile
import warnings
from typing import Any

# The environment variable that moves each one's cache, and how to extend its value.
_CACHES = {
    "arviz": ("XDG_CACHE_HOME", "{folder}"),
    "pytensor": ("PYTENSOR_FLAGS", "{old},base_compiledir={folder}"),
}


def _load(name: str) -> Any:
    """Import a module; if that fails on its library's cache, again with a temporary one."""
    package = name.partition(".")[0]
    in_use = package in sys.modules
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # ArviZ 0.23 advertises version 1 daily
        try:
            return importlib.import_module(name)
        except (OSError, ValueError):
            if in_use:
                raise
        for module in [module for module in sys.modules if module.partition(".")[0] == package]:
            del sys.modules[module]
        variable, pattern = _CACHES[package]
        old, folder = os.environ.get(variable), tempfile.mkdtemp(prefix="bayeslife-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        os.environ[variable] = pattern.format(old=old or "", folder=folder).lstrip(",")
        try:
            return importlib.import_module(name)
        finally:
            del os.environ[variable]
            os.environ.update({} if old is None else {variable: old})


def arviz() -> Any:
    return _load("arviz")


def prepare_pymc() -> None:
    """Load what PyMC and nutpie would load without this care."""
    arviz()
    _load("pytensor.link.numba.cache")
