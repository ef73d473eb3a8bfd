"""No output replaces an input, and a write that fails loses nothing."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import bayeslife as bl
from tests.support import UserWeibull

DATA = "time,status\n5,1\n9,1\n12,0\n14,1\n20,1\n"
FORMULA = 'name = "steady"\ncdf = "1 - exp(-a*t)"\n'
STUDY = 'family = "exponential"\ntruth = { rate = 2 }\nplans = ["complete(5)"]\nreplications = 20\n'
SIMULATE = "simulate --param rate=1 --plan complete(900) --family exponential"

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs links, pipes or resource limits")


def contents(folder="."):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def linked(make):
    def spelling(name):
        make(name, f"link_{name}")
        return f"link_{name}"

    return spelling


SPELLINGS = {
    "home": lambda name: f"~/{name}",
    "roundabout": lambda name: f"../{Path.cwd().name}/./{name}",
    "case": str.upper,
    "symbolic link": linked(os.symlink),
    "hard link": linked(os.link),
}


@posix_only
@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize(
    ("words", "name"),
    [
        ("fit w.csv --periods 1 --csv=", "w.csv"),
        ("fit ~/w.csv --save=", "w.csv"),
        ("fit w.csv --returns r.csv --report=", "r.csv"),
        ("fit w.csv --family c.toml --save=", "c.toml"),
        ("fit w.csv --family a=defective(c.toml),b=weibull --report=", "c.toml"),
        ("fit w.csv --stress ~/s.nc --save=", "s.nc"),
        ("show s.nc --report=", "s.nc"),
        ("show f.nc --stress s.nc --periods 1 --csv=", "s.nc"),
        ("simulate --param a=1 --plan complete(5) --family c.toml --output=", "c.toml"),
        ("study s.txt --output=", "s.txt"),
        ("study s.txt --checkpoint=", "s.txt"),
        ("study s.txt --checkpoint t.csv --output=", "t.csv"),
    ],
)
def test_no_output_replaces_an_input(command, monkeypatch, tmp_path, words, name, spelling):
    monkeypatch.setenv("HOME", str(tmp_path))
    for file, text in {name: "old", "w.csv": DATA, "c.toml": FORMULA, "s.txt": STUDY}.items():
        Path(file).write_text(text)
    output = SPELLINGS[spelling](name)
    before = contents()
    result = command(*(words + output).split())
    assert result.status == 2
    assert "would be overwritten" in result.err
    assert contents() == before


@pytest.mark.parametrize(
    "words",
    [
        "fit generator_fans --save a --report ./a",
        "fit generator_fans --save Out --periods 1 --csv out",
        "fit generator_fans --save caf\u00e9 --report cafe\u0301.",
        "study s.toml -o t.csv -o T.csv",
    ],
)
def test_two_new_outputs_need_two_names(command, words):
    Path("s.toml").write_text(STUDY)
    assert "named twice" in command(*words.split()).err
    assert list(contents()) == [Path("s.toml")]


def test_one_name_in_two_folders_is_allowed(command):
    Path("w.csv").write_text(DATA)
    Path("out").mkdir()
    words = "fit w.csv --method exact --family exponential --periods 1 --csv out/w.csv"
    assert command(*words.split()).status == 0
    assert Path("out/w.csv").read_text().startswith("horizon")


def test_python_keeps_the_files_that_a_sample_came_from(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a.csv", "b.csv"):
        Path(name).write_text(DATA)
    sample = bl.Sample.combine([bl.read("a.csv"), bl.read("b.csv")]).with_columns(load=1)
    fit = bl.fit(sample, UserWeibull, method="exact")
    fit.save("fit.nc")
    loaded = bl.load("fit.nc", UserWeibull)
    before = contents()
    for write, name in [(fit.save, "a.csv"), (fit.report, "b.csv"), (loaded.report, "fit.nc")]:
        with pytest.raises(bl.InputError, match="names an input"):
            write(tmp_path / name)
    assert contents() == before
    loaded.save("fit.nc")
    assert bl.load("fit.nc", UserWeibull).sample.failures == 8


def test_python_keeps_a_file_that_was_given_open(tmp_path):
    (tmp_path / "a.csv").write_text(DATA)
    with (tmp_path / "a.csv").open() as file:
        fit = bl.fit(bl.read(file), "exponential", method="exact")
    with pytest.raises(bl.InputError, match="names an input"):
        fit.save(tmp_path / "a.csv")


def test_a_file_that_another_program_holds_open(command, monkeypatch):
    def in_use(*paths):
        raise PermissionError(13, "Access is denied")

    Path("t.csv").write_text("old")
    monkeypatch.setattr(Path, "replace", in_use)
    result = command(*SIMULATE.split(), "-o", "t.csv")
    assert result.status == 2
    assert "open in another program" in result.err
    assert contents() == {Path("t.csv"): b"old"}


def run(words, folder, most_bytes=None, environment=None, **streams):
    """Run Python in a new process, which may write no file beyond a size."""
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))

    inherited = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    return subprocess.run(
        [sys.executable, "-B", *words],
        cwd=folder,
        env=inherited | (environment or {}),
        text=True,
        **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "preexec_fn": most_bytes and limit}
        | streams,
    )


def bayeslife(words):
    return ["-m", "bayeslife", *words.split()]


@posix_only
def test_a_fit_survives_a_full_disk(tmp_path):
    script = (
        "import bayeslife as bl\n"
        "sample = bl.Sample.complete([1, 3])\n"
        "fit = bl.fit(sample, 'exponential', priors={'rate': 'gamma(2, 1)'}, method='exact')\n"
        "try: fit.save('fit.nc')\n"
        "except bl.InputError as error: print(error)\n"
        "print(round(fit.estimate('rate').value, 6))"
    )
    (tmp_path / "fit.nc").write_text("old")
    result = run(["-c", script], tmp_path, 20_000)
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout == "Cannot write 'fit.nc': File too large.\n0.8\n"
    assert contents(tmp_path) == {tmp_path / "fit.nc": b"old"}


@posix_only
@pytest.mark.slow
@pytest.mark.parametrize(
    "words",
    [
        "fit generator_fans --method exact --save old.nc",
        "fit generator_fans --method exact --report old.html",
        "fit generator_fans --method exact --periods 9 --csv old.csv",
        f"{SIMULATE} -o old.csv",
        *(f"study s.toml --no-checkpoint -o old.{end}" for end in ("tex", "png", "pdf", "svg")),
    ],
)
def test_every_writer_on_a_full_disk(tmp_path, words):
    (tmp_path / "s.toml").write_text(STUDY)
    (tmp_path / words.split()[-1]).write_text("old")
    before = contents(tmp_path)
    result = run(bayeslife(words), tmp_path, 100)
    assert result.returncode == 2
    assert result.stderr.endswith(f"Error: Cannot write '{words.split()[-1]}': File too large.\n")
    assert "Traceback" not in result.stderr
    assert contents(tmp_path) == before
    assert "--save" not in words or "shape" in result.stdout


@posix_only
@pytest.mark.slow
def test_a_study_resumes_after_a_full_disk(tmp_path):
    (tmp_path / "s.toml").write_text(STUDY)
    stopped = run(bayeslife("study s.toml"), tmp_path, 100)
    assert (stopped.returncode, stopped.stderr.count("\n")) == (2, 1)
    assert "resumes" in stopped.stderr
    resumed = run(bayeslife("study s.toml"), tmp_path)
    assert resumed.returncode == 0
    assert resumed.stdout == run(bayeslife("study s.toml --no-checkpoint"), tmp_path).stdout


@posix_only
@pytest.mark.parametrize(
    ("words", "files"),
    [
        ("--help", []),
        pytest.param("list priors", [], marks=pytest.mark.slow),
        pytest.param("study s.toml --no-checkpoint -o t.csv", ["t.csv"], marks=pytest.mark.slow),
    ],
)
def test_a_pipe_that_nobody_reads(tmp_path, words, files):
    (tmp_path / "s.toml").write_text(STUDY)
    reading_end, writing_end = os.pipe()
    os.close(reading_end)
    result = run(bayeslife(words), tmp_path, stdout=writing_end)
    os.close(writing_end)
    assert (result.returncode, result.stderr) == (0, "")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["s.toml", *files]


@posix_only
@pytest.mark.parametrize("unbuffered", ["", "1"])
@pytest.mark.parametrize("words", ["--help", pytest.param(SIMULATE, marks=pytest.mark.slow)])
def test_standard_output_on_a_full_disk(tmp_path, words, unbuffered):
    with (tmp_path / "out").open("w") as file:
        result = run(bayeslife(words), tmp_path, 100, {"PYTHONUNBUFFERED": unbuffered}, stdout=file)
    assert result.returncode == 2
    assert result.stderr.endswith("Error: Cannot write to standard output: File too large.\n")
    assert "Traceback" not in result.stderr


@posix_only
@pytest.mark.slow
def test_streams_that_are_closed_from_the_start(tmp_path):
    def closing(descriptor, words):
        return run(bayeslife(words), tmp_path, preexec_fn=lambda: os.close(descriptor))

    assert "Standard input is closed" in closing(0, "read -").stderr
    assert (closing(1, "list priors").stderr, closing(1, SIMULATE).returncode) == ("", 0)
    assert len(closing(2, SIMULATE).stdout.splitlines()) == 901


@posix_only
@pytest.mark.slow
def test_the_file_behind_standard_input_is_an_input(tmp_path):
    (tmp_path / "w.csv").write_text(DATA)
    with (tmp_path / "w.csv").open() as file:
        result = run(bayeslife("fit - --method exact --save w.csv"), tmp_path, stdin=file)
    assert "would be overwritten" in result.stderr
    assert (tmp_path / "w.csv").read_text() == DATA


@pytest.mark.parametrize("saved", ["f.nc", "fits/f.nc"])
@pytest.mark.parametrize("write", ["save", "report"])
def test_a_loaded_fit_does_not_replace_its_data(tmp_path, monkeypatch, saved, write):
    monkeypatch.chdir(tmp_path)
    Path("fits").mkdir()
    Path("d.csv").write_text(DATA)
    bl.fit(bl.read("d.csv"), "exponential", method="exact").save(saved)
    with pytest.raises(bl.InputError, match=r"d\.csv"):
        getattr(bl.load(saved), write)("d.csv")
    assert Path("d.csv").read_text() == DATA
