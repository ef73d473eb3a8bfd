"""Care with libraries: their caches may be unwritable, and their settings are shared by threads."""

import atexit
import importlib
import os
import shutil
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

# The environment variable that moves each one's cache, and how to extend its value.
_CACHES = {
    "arviz": ("XDG_CACHE_HOME", "{folder}"),
    "pytensor": ("PYTENSOR_FLAGS", "{old},base_compiledir={folder}"),
}
_SETTINGS_LOCK = threading.RLock()


@contextmanager
def own_warning_filters() -> Iterator[None]:
    """Restore the warning filters on leaving, and keep our other threads from doing so meanwhile.

    Two threads that each save and restore a shared setting would leave one's changes in place.
    PyTensor's flags are changed only in here for the same reason.
    """
    with _SETTINGS_LOCK, warnings.catch_warnings():
        yield


def _load(name: str) -> Any:
    """Import a module; if that fails on its library's cache, again with a temporary one."""
    package = name.partition(".")[0]
    with own_warning_filters():
        in_use = package in sys.modules
        warnings.simplefilter("ignore", FutureWarning)  # ArviZ 0.23 advertises version 1 daily
        try:
            loaded = importlib.import_module(name)
            if name == "pytensor" and not in_use:  # it would fail later, when it cannot be moved
                Path(loaded.config.base_compiledir, "numba").mkdir(parents=True, exist_ok=True)
            return loaded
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


def compile_folder() -> Path:
    """Return where PyTensor keeps compiled code."""
    return Path(_load("pytensor").config.base_compiledir)


def prepare_nutpie() -> None:
    arviz()
    with own_warning_filters():
        importlib.import_module("nutpie")


def prepare_pymc() -> None:
    """Load what PyMC and nutpie would load without this care."""
    prepare_nutpie()
    with suppress(ImportError):  # an internal module, which may move
        _load("pytensor.link.numba.cache")
    with own_warning_filters():
        importlib.import_module("pymc")
