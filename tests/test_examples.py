import json
import runpy

import matplotlib.pyplot as plt
import pytest

from tests.support import ROOT

plt.switch_backend("Agg")

EXPECTED = {
    "first_analysis": "Of 58 survivors",
    "papers_families": "predicts best",
    "sampler_against_closed_form": "The sampler agrees",
    "custom_family_and_loss": "warranty_cost",
    "defective_fraction": "defective(weibull) predicts best",
    "failure_modes": "With a perfect seal",
    "hierarchical_model": "220 C: B10",
    "accelerated_test": "outside the tested range",
}
LARGE = ("accelerated_test", "hierarchical_model")
SCRIPTS = [
    pytest.param(script, marks=pytest.mark.long_compile if script.stem in LARGE else ())
    for script in sorted((ROOT / "examples").glob("*.py"))
]


@pytest.mark.filterwarnings("ignore:.*Pareto k exceeds")
@pytest.mark.parametrize("script", SCRIPTS, ids=lambda p: p.stem)
def test_example_runs(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(script, run_name="__main__")
    plt.close("all")
    assert EXPECTED[script.stem] in capsys.readouterr().out


@pytest.mark.filterwarnings("ignore:.*non-interactive")
@pytest.mark.long_compile
def test_the_notebook_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    cells = json.loads((ROOT / "examples/from_file_to_own_model.ipynb").read_text())["cells"]
    exec("\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"), {})
    plt.close("all")
    assert "B10 (absolute)" in capsys.readouterr().out
