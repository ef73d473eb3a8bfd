"""The five papers' studies against their true means and MSEs."""

import re

import numpy as np
import pandas as pd
import pytest

import bayeslife as bl
from bayeslife.studies.study_file import read_study
from tests.support import ROOT, quietly

CELLS = pd.read_csv(ROOT / "tests/reference/study_cells.csv")


def matches(setting, row):
    plan = bl.plans.as_plan(row.plan)
    facts = {"n": plan.units, "m": plan.most_failures, "s": plan.most_failures}
    facts |= {
        "r": getattr(plan, "first_rank", None),
        "prior": row.prior.partition("~")[2].replace(" ", ""),
    }
    facts |= {name: float(value) for name, value in re.findall(r"(\w+)=([\d.]+)", row.parameters)}
    wanted = dict(word.split("=") for word in setting.split())
    return all(facts[k] == (v if k == "prior" else float(v)) for k, v in wanted.items())


def check(paper, **changes):
    """Compare every reference cell that the study has, and return how many there were."""
    table = quietly(bl.study, **read_study(ROOT / f"examples/studies/{paper}.toml") | changes)
    scores, seen = [], set()
    for cell in CELLS[CELLS.paper == paper].itertuples():
        rows = table[(table.quantity == cell.quantity) & (table.estimator == cell.estimator)]
        for row in filter(lambda row: matches(cell.setting, row), rows.itertuples()):
            seen.add(cell.Index)
            assert row.truth == pytest.approx(cell.truth, rel=1e-6)
            assert row.undefined == row.unstable == row.failed == 0
            scores.append((row.mean - cell.mean) / np.hypot(row.mean_se, cell.mean_se))
            # These squared errors have no finite variance, so their MSE has no standard error.
            if not ("empirical" in cell.setting and cell.quantity == "alpha"):
                scores.append((row.mse - cell.mse) / np.hypot(row.mse_se, cell.mse_se))
    print(paper, len(seen), "cells; largest |z|", np.abs(scores).max())
    assert np.abs(scores).max() < 4.5
    return len(seen)


@pytest.mark.parametrize(
    "paper",
    [
        "shojaee_2012",
        "qasim",
        pytest.param("azimi_2014", marks=pytest.mark.slow),
        pytest.param("al_baldawi", marks=pytest.mark.slow),
        pytest.param("vishwakarma", marks=pytest.mark.slow),
    ],
)
def test_whole_study(paper):
    assert check(paper, workers=1) == (CELLS.paper == paper).sum()


def test_one_plan_of_the_study_without_a_closed_form():
    assert check("vishwakarma", plans=["binomial_removals(20, 12, 0.4)"], workers=1) == 24
