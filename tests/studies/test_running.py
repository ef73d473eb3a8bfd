import gc
import inspect
import math
import os
import signal
import subprocess
import sys
import threading
import time
import tracemalloc

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import bayeslife as bl
from bayeslife.studies import execution
from bayeslife.studies.arguments import make_design
from bayeslife.studies.replications import replicate
from tests.support import UserWeibull, quietly

EXPONENTIAL = {"family": "exponential", "truth": {"rate": 2}, "priors": {"rate": "quasi(1)"}}
WEIBULL = {
    "family": "weibull",
    "truth": {"shape": 2, "scale": 9},
    "plans": ["type2(20, 12)"],
    "quantities": ["shape", "R(5)"],
}


def test_every_figure_against_the_exponentials_formulas():
    n = 10
    table = bl.study(
        **EXPONENTIAL,
        plans=[bl.plans.TypeII(30, n)],
        losses=["squared", "weighted"],
        replications=20_000,
        prob=0.9,
    )
    mle, mean, weighted = table.itertuples()
    for row, factor in ((mle, n), (mean, n), (weighted, n - 1)):
        law = stats.invgamma(n, scale=2 * factor)
        assert abs(row.mean - law.mean()) < 4.5 * row.mean_se
        assert abs(row.mse - law.var() - (law.mean() - 2) ** 2) < 4.5 * row.mse_se
        assert row.mean_se == pytest.approx(law.std() / math.sqrt(20_000), rel=0.05)
        assert row.bias == pytest.approx(row.mean - 2)
    assert weighted.risk == pytest.approx(weighted.mse / 2)
    assert abs(mean.coverage - 0.9) < 4.5 * mean.coverage_se
    assert (
        abs(mean.width - np.ptp(stats.gamma(n).interval(0.9)) * 2 / (n - 1)) < 4.5 * mean.width_se
    )
    assert list(table.verdict) == ["worse", "worse", "best"]


def test_equal_estimators_are_within_noise():
    assert sorted(bl.study(**EXPONENTIAL, plans="complete(10)").verdict) == ["best", "within noise"]


def test_replications_without_an_estimate_are_counted_and_warned_of():
    with pytest.warns(bl.FitWarning, match="no usable estimate"):
        table = bl.study(**EXPONENTIAL, plans="type1(5, 0.2)", losses=["squared", "weighted"])
    mle, mean, weighted = table.itertuples()
    failures = stats.binom(5, 1 - math.exp(-0.4))
    # No failure: no maximum and an improper posterior. One failure: no E[1 / rate].
    assert mle.undefined == mean.failed == weighted.failed
    for count, p in ((mean.failed, failures.pmf(0)), (weighted.undefined, failures.pmf(1))):
        assert stats.binomtest(count, 1000, p).pvalue > 1e-4
    assert set(table.used + table.undefined + table.unstable + table.failed) == {1000}
    assert weighted.verdict == "incomplete"


@pytest.mark.parametrize(
    ("family", "truth", "fixed", "priors", "plan"),
    [
        ("weibull", {"shape": 2, "scale": 9}, [], None, "type1(30, 4)"),
        ("lognormal", {"mu": -1, "sigma": 2}, [], {"mu": "normal(0, 3)"}, "hybrid2(12, 4, 0.5)"),
        (
            "burr_x",
            {"alpha": 1, "beta": 2},
            ["alpha"],
            {"beta": "quasi(1.5)"},
            "doubly_type2(10, 4, 6)",
        ),
        (
            "lomax",
            {"shape": 2, "scale": 1},
            ["scale"],
            {"shape": "empirical_gamma(2)"},
            "records(5)",
        ),
        ("gamma", {"shape": 2, "rate": 1}, [], {"rate": "empirical_gamma(2)"}, "complete(9)"),
    ],
)
def test_a_batch_gives_what_fit_gives_on_each_sample(family, truth, fixed, priors, plan):
    quantities, losses = ["R(1)", "hazard(1)"], ["squared", "absolute", "linex(1)"]
    model = {"family": family, "truth": truth, "fixed": fixed, "priors": priors, "plans": plan}
    usual = {name: p.default for name, p in inspect.signature(bl.study).parameters.items()}
    run = {"replications": 6, "quantities": quantities, "losses": losses}
    design = make_design(usual | model | run)
    (chunk,), plan = design.chunks(), design.plans[0]
    results = replicate(design, chunk)
    times, removed = plan.run(design.life(0), np.random.default_rng(design.entropy(chunk)), 500)
    known = {name: truth[name] for name in fixed}
    for i in range(6):
        sample = plan.as_sample(times[:, i], removed[:, i])
        fit = quietly(bl.fit, sample, family, priors=priors, fixed=known, method="exact")
        for q, quantity in enumerate(quantities):
            expected = [bl.mle(sample, family, fixed=known).estimate(quantity).value]
            expected += [fit.estimate(quantity, loss).value for loss in losses]
            assert results.value[q, :, i] == pytest.approx(expected, rel=2e-4)
            assert (results.low[q, 1, i], results.high[q, 1, i]) == pytest.approx(
                fit.interval(quantity), rel=2e-3
            )


def test_a_study_says_why_its_fits_failed():
    options = {"priors": {"rate": "quasi(1)"}, "replications": 50, "workers": 1}
    with pytest.warns(bl.FitWarning, match="of the fits: The posterior is improper.*proper prior"):
        bl.study("exponential", truth={"rate": 1}, plans="type1(3, 0.2)", **options)


@pytest.mark.slow
def test_a_study_refuses_a_curved_ridge_as_a_fit_does():
    priors = {"shape": "quasi(1)", "scale": "quasi(1)"}
    options = {"priors": priors, "losses": "absolute", "replications": 100, "workers": 1}
    truth = {"shape": 2, "scale": 1}
    table = quietly(bl.study, "weibull", truth=truth, plans="type1(10, 0.4)", **options)
    under_two_failures = stats.binom(10, 1 - math.exp(-0.16)).cdf(1)
    assert stats.binomtest(table.failed[1], 100, under_two_failures).pvalue > 1e-3


def test_nuts_sees_the_same_samples():
    exact, sampled = (
        bl.study(**WEIBULL, replications=8, method=m, workers=1) for m in ("exact", "nuts")
    )
    assert list(sampled["mean"][::2]) == pytest.approx(list(exact["mean"][::2]))
    assert list(sampled["mean"]) == pytest.approx(list(exact["mean"]), rel=0.01)


def test_a_users_family_loss_and_quantity_run_on_workers():
    options = {"truth": WEIBULL["truth"], "plans": "complete(20)", "replications": 2}
    ours = bl.study("weibull", **options, quantities="shape")
    theirs = bl.study(
        UserWeibull,
        **options | {"plans": ["complete(20)", "complete(21)"]},
        quantities=lambda shape: shape,
        losses=lambda a, g: (a - g) ** 2,
        workers=2,
    )
    assert list(theirs["mean"][:2]) == pytest.approx(list(ours["mean"]), rel=1e-4)


@pytest.fixture(scope="module")
def local_table():
    return bl.study(**WEIBULL, replications=1200, workers=1)


def test_one_seed_gives_one_table_on_any_number_of_workers(local_table):
    assert_frame_equal(
        bl.study(**WEIBULL, replications=1200, workers=2), local_table, check_exact=True
    )
    assert (
        bl.study(**WEIBULL, replications=100, seed=1)["mean"][0]
        != bl.study(**WEIBULL, replications=100)["mean"][0]
    )


def test_a_dask_cluster_gives_the_local_table_also_when_a_worker_is_killed(local_table, tmp_path):
    from dask.distributed import Client, LocalCluster

    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": None,
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        table = bl.study(**WEIBULL, replications=1200, client=cluster.scheduler_address)
        assert_frame_equal(table, local_table, check_exact=True)

        victim, checkpoint, kept_at_kill = (
            min(client.run(os.getpid).values()),
            tmp_path / "kept",
            [],
        )

        def kill_midway():
            kept_at_kill.append(wait_for_chunks(checkpoint, 2))
            os.kill(victim, signal.SIGKILL)

        killer = threading.Thread(target=kill_midway)
        killer.start()
        table = bl.study(**WEIBULL, replications=1200, client=client, checkpoint=checkpoint)
        killer.join()
    assert kept_at_kill[0] < 12
    assert_frame_equal(table, local_table, check_exact=True)


def wait_for_chunks(checkpoint, count):
    for _ in range(12_000):
        if checkpoint.exists() and (kept := checkpoint.read_bytes().count(b"}\n") - 1) >= count:
            return kept
        time.sleep(0.01)
    raise TimeoutError


def test_a_killed_run_resumes(local_table, tmp_path, monkeypatch):
    options = WEIBULL | {"replications": 1200, "workers": 1, "checkpoint": str(tmp_path / "kept")}
    with subprocess.Popen(
        [sys.executable, "-c", f"import bayeslife as bl; bl.study(**{options})"]
    ) as run:
        kept = wait_for_chunks(tmp_path / "kept", 3)
        run.kill()
    with (tmp_path / "kept").open("ab") as file:
        file.write(b'\nabc def {"torn')
    ran, run_chunk = [], execution.run_chunk
    monkeypatch.setattr(execution, "run_chunk", lambda *args: ran.append(1) or run_chunk(*args))
    assert_frame_equal(bl.study(**options), local_table, check_exact=True)
    assert 0 < len(ran) <= 12 - kept
    ran.clear()
    assert_frame_equal(bl.study(**options), local_table, check_exact=True)
    assert not ran


def test_a_changed_study_is_noticed(tmp_path):
    options = EXPONENTIAL | {"plans": "complete(5)", "replications": 50}
    bl.study(**options, checkpoint=tmp_path / "kept")
    options["priors"] = {"rate": "gamma(3, 1)"}
    with pytest.warns(bl.FitWarning, match="study has changed"):
        assert_frame_equal(bl.study(**options, checkpoint=tmp_path / "kept"), bl.study(**options))


def test_a_checkpoint_harms_no_other_file_and_trusts_no_function(tmp_path):
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(bl.InputError, match="not a checkpoint"):
        bl.study(**WEIBULL, checkpoint=tmp_path / "notes")
    assert (tmp_path / "notes").read_text() == "mine"
    with pytest.raises(bl.InputError, match="outdated"):
        bl.study(**WEIBULL, losses=lambda a, g: abs(a - g), checkpoint=tmp_path / "kept")


def test_no_grid_waits_for_the_garbage_collector():
    def held_after(replications):
        gc.collect()
        gc.disable()
        tracemalloc.start()
        try:
            design = {"truth": {"shape": 2, "scale": 1}, "plans": "type2(20, 12)", "workers": 1}
            bl.study("weibull", **design, replications=replications)
            return tracemalloc.get_traced_memory()[0]
        finally:
            tracemalloc.stop()
            gc.enable()

    held_after(2)
    assert held_after(300) < 8 * 100 * 29**2  # the bytes of one array on one chunk's grid


def test_memory_does_not_grow_with_the_replications():
    def peak(replications):
        tracemalloc.start()
        bl.study(**EXPONENTIAL, plans="complete(50)", replications=replications, workers=1)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(1000) * 1.2 > peak(6000)
