"""Every size has a limit, the page lists it, and a size beyond it is refused at once."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import bayeslife as bl
from bayeslife.planning.precision import Precision
from bayeslife.reading import text_files, workbooks
from bayeslife.support import limits
from tests.beyond_limits import CASES, SMALL

ROOT = Path(__file__).parents[1]
LIMITS = {name: each for name, each in vars(limits).items() if isinstance(each, limits.Limit)}
OF_THE_READER = {
    "rows in a table": text_files.MOST_ROWS,
    "columns in a table": text_files.MOST_COLUMNS,
    "cells in a text file": text_files.MOST_CELLS,
    "cells in a sheet": workbooks._MOST_CELLS,
    "merged cells in a sheet": workbooks._MOST_MERGED,
    "bytes in a file": text_files.MOST_BYTES,
    "rows in which the header is sought": text_files.HEAD,
}


def test_the_page_lists_the_limits_of_the_code():
    page = (ROOT / "docs" / "limits.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (.+?) \| ([0-9,]+) \|", page, re.MULTILINE)
    listed = {what.lower(): int(most.replace(",", "")) for what, most in rows}
    assert listed == {limit.what.lower(): limit.most for limit in LIMITS.values()} | OF_THE_READER


def test_every_limit_is_tried():
    assert {case.limit for case in CASES} == set(LIMITS)


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces the cap on memory.")
def test_sizes_beyond_the_limits_are_refused_under_a_cap():
    command = [sys.executable, "-m", "tests.beyond_limits"]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stderr
    faults = [
        (case.limit, outcome)
        for case, outcomes in zip(CASES, json.loads(run.stdout), strict=True)
        for outcome in outcomes
        if not re.match(rf"InputError: .* {LIMITS[case.limit].most:,}\b(?!,[0-9])", outcome)
    ]
    assert not faults


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces the cap on memory.")
def test_tables_beyond_the_limits_are_refused_under_a_cap():
    command = [sys.executable, "-m", "tests.reading.beyond_limits"]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    outcomes = json.loads(run.stdout)
    assert {what for what, _ in outcomes} == OF_THE_READER.keys()
    for what, outcome in outcomes:
        assert re.match(rf"InputError: .* {OF_THE_READER[what]:,} ", outcome)


def test_a_size_at_its_limit_is_taken():
    limit = limits.Limit(3, "things", "Give fewer.")
    assert limit.take(iter("abc")) == limit.take("abc") == ["a", "b", "c"]
    with pytest.raises(bl.InputError, match="too many things: at most 3 are allowed"):
        limit.take(iter("abcd"))


def test_endless_nesting_is_refused():
    family = {}
    family["wear"] = family
    with pytest.raises(bl.InputError, match="modes of its own"):
        bl.mle(SMALL, family)
    with pytest.raises(bl.InputError, match="without stresses"):
        bl.plans.as_plan("accelerated(" * 5000 + "complete(3)" + ", load=(1, 2))" * 5000)
    with pytest.raises(bl.InputError):
        bl.fit(SMALL, priors={"shape": "e_bayes(" * 120 + "gamma(1, 1)" + ")" * 120})


@pytest.mark.parametrize(
    "asked",
    [{"shape": 1e-300, "units": 10}, {"shape": 0.01, "units": 5, "confidence": 1e-300}],
)
def test_a_demonstration_never_lasts_for_ever_or_for_no_time(asked):
    with pytest.raises(bl.InputError, match="too long or too short"):
        bl.demonstration(0.9, 100, **asked)


def test_no_probability_is_rounded_to_certainty():
    test = bl.demonstration(1 - 1e-12, 100, confidence=0.999999, shape=1, units=5)
    assert "at least 0.999999999999, with 99.9999% confidence" in str(test)
    narrow = Precision(bl.plans.Complete(9), 9, "R(1)", 0.95, 1.00042, 0.1, 1.0013, 0.2, 20)
    assert "1.00084 times its lower end, which is a precision factor of 1.00042." in str(narrow)
    assert "In one test of ten, the factor will be above 1.0013." in str(narrow)
    fit = bl.fit(SMALL, "exponential", method="exact")
    assert "with 99.9999999% probability" in str(fit.forecast(1, prob=0.999999999))


def test_one_long_cell_does_not_widen_all_the_others():
    remarks = ["x" * 10**7, *["ok"] * 9_999]  # 400 GB as an array of fixed width
    sample = bl.Sample.complete(range(1, 10_001)).with_columns(remark=remarks)
    assert sample.columns["remark"].tolist() == remarks
