import json
from pathlib import Path

import pytest

from bayeslife.studies import execution

STUDY = """
family = "exponential"
truth = { rate = 2 }
plans = ["complete(5)", "type2(20, 10)"]
replications = 50
"""


def test_a_study_writes_every_format_and_keeps_its_chunks(command):
    Path("my.toml").write_text(STUDY)
    names = ["t.csv", "t.md", "t.tex", "t.png"]
    result = command("study", "my.toml", *(word for name in names for word in ("-o", name)))
    assert (result.status, result.err) == (0, "")
    assert "type2(20, 10)" in result.out
    assert sorted(path.name for path in Path().iterdir()) == sorted(
        [*names, "my.toml", "my.chunks"]
    )
    assert len(json.loads(command("study", "my.toml", "--json").out)["cells"]) == 4


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("replications", "replicatons", "Did you mean 'replications'"),
        ("50", "-5", "`replications` must be a whole number"),
        ('family = "exponential"', "", "lacks the key `family`"),
        ('"exponential"', "3", "In `family`"),
        ("rate = 2", "rate = []", "In `truth`"),
        ("rate = 2", "rat = 2", "In `truth`: Unknown parameter"),
        ("20, 10", "5, 10", "In `plans`"),
        ("type2(20, 10)", "complete(5)", "In `plans`: 'complete(5)' is there twice"),
        ("replications = 50", 'losses = ["linex"]', "In `losses`"),
        ("replications = 50", 'quantities = ["R(x)"]', "In `quantities`"),
        ("replications = 50", 'priors = { rate = "gamma(1)" }', "In `priors`"),
        ("replications = 50", 'fixed = ["rate"]', "In `fixed`"),
        ("replications = 50", 'method = "mcmc"', "In `method`"),
        ("truth = { rate = 2 }", "[truth]\nrate = 2", "`plans` stands below [truth]"),
        ("= 50", "50", "not valid TOML"),
    ],
)
def test_a_bad_file_is_refused_before_any_work(command, monkeypatch, old, new, message):
    monkeypatch.setattr(execution, "run_chunk", lambda *args: pytest.fail("work started"))
    Path("my.toml").write_text(STUDY.replace(old, new))
    result = command("study", "my.toml")
    assert result.status == 2
    assert message in result.err
    assert not Path("my.chunks").exists()


@pytest.mark.parametrize("output", ["absent/t.csv", "t.doc"])
def test_a_bad_output_is_refused_before_any_work(command, output):
    Path("my.toml").write_text(STUDY)
    assert command("study", "my.toml", "-o", output).status == 2
    assert not Path("my.chunks").exists()


def test_simulate_writes_what_fit_reads(command):
    words = ["--param", "shape=2", "--param", "scale=9", "--plan", "progressive((1*200), 3)"]
    assert command("simulate", *words, "--seed", 1, "-o", "s.csv").status == 0
    content = json.loads(command("fit", "s.csv", "--method", "mle", "--json").out)
    assert (content["sample"]["units"], content["sample"]["failures"]) == (1200, 200)
    for row, truth in zip(content["estimates"], (2, 9), strict=True):
        assert abs(row["value"] - truth) < 4.5 * row["error"]
