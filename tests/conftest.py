import io
import sys
from types import SimpleNamespace

import pytest

from bayeslife.cli.main import main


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
