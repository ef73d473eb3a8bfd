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


def load(name: str) -> Any:
    """Import ArviZ or PyTensor; if that fails on its cache, again with a temporary one."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # ArviZ 0.23 advertises version 1 daily
        try:
            return importlib.import_module(name)
        except (OSError, ValueError):
            for module in [module for module in sys.modules if module.partition(".")[0] == name]:
                del sys.modules[module]
        variable, pattern = _CACHES[name]
        old, folder = os.environ.get(variable), tempfile.mkdtemp(prefix="bayeslife-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        os.environ[variable] = pattern.format(old=old or "", folder=folder).lstrip(",")
        try:
            return importlib.import_module(name)
        finally:
            os.environ.pop(variable) if old is None else os.environ.update({variable: old})
