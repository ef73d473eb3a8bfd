"""The compile cache is shared between processes, and never stops a fit."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

SCRIPT = (
    "import bayeslife as bl\n"
    "fit = bl.fit(bl.Sample.complete([1, 3]), 'exponential', priors={'rate': 'gamma(2, 1)'}, "
    "seed=1)\n"
    "print(fit.estimate('rate').value)"
)


def start(cache):
    places = {"PYTENSOR_FLAGS": f"base_compiledir={cache}", "XDG_CACHE_HOME": str(cache / "user")}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", SCRIPT], env=os.environ | places, **pipes)


def messages_of_a_good_fit(process):
    out, err = process.communicate()
    assert process.returncode == 0, err
    assert float(out) == pytest.approx(4 / 5, rel=0.06)
    return err


def test_two_processes_share_a_cache_and_a_third_survives_its_damage(tmp_path):
    assert [messages_of_a_good_fit(p) for p in [start(tmp_path), start(tmp_path)]] == ["", ""]

    def damage(files):
        assert files
        for file in files:
            file.write_bytes(file.read_bytes()[:5000][: file.stat().st_size // 2])

    damage(own := list((tmp_path / "bayeslife").iterdir()))
    assert messages_of_a_good_fit(start(tmp_path)) == ""
    damage(own + list((tmp_path / "numba").rglob("*.nb[ci]")))
    assert "cache could not be used" in messages_of_a_good_fit(start(tmp_path))


def test_a_cache_that_cannot_be_written(tmp_path):
    # Permissions do not bind root, but nobody can make a folder inside a file.
    (tmp_path / "file").touch()
    assert "Traceback" not in messages_of_a_good_fit(start(tmp_path / "file" / "cache"))
