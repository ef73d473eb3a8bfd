import io
import os
import sys
from importlib.metadata import version
from types import SimpleNamespace

import pytest

from bayeslife.cli.main import main

# Test workers inherit this. Each has a core, where a pool of BLAS threads would only wait.
os.environ.setdefault("OMP_NUM_THREADS", "1")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Count long compiles as slow under PyMC 5, where they take twice as long."""
    if version("pymc").startswith("5."):
        for item in items:
            if item.get_closest_marker("long_compile"):
                item.add_marker("slow")


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Run the command line in this process and an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*words, stdin=""):
        monkeypatch.setattr(sys, "argv", ["bayeslife", *map(str, words)])
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin.encode())))
        with pytest.raises(SystemExit) as exit_:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(status=exit_.value.code, out=out, err=err)

    return run
