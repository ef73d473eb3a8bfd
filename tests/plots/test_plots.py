import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import bayeslife as bl
from bayeslife import Sample
from tests.support import quietly, reference_fit

plt.switch_backend("Agg")

SAMPLES = {
    "right-censored": bl.datasets.load("generator_fans"),
    "interval": bl.datasets.load("turbine_cracks"),
    "progressive": bl.datasets.load("insulating_fluid_progressive"),
    "records": bl.datasets.load("air_conditioning_7", extract_records="upper"),
    "no failures": bl.read("time (h$^),status\n1000,S\n1000,S\n"),
    "truncated": bl.datasets.load("channing_house"),
}


def new_axes():
    return Figure().add_subplot()


@pytest.mark.parametrize("kind", SAMPLES)
def test_every_plot_draws_on_the_given_axes_in_the_datas_unit(kind):
    fit = quietly(bl.fit, SAMPLES[kind], method="exact")
    for name in ("probability", "reliability", "hazard", "predictive", "posterior", "asymmetry"):
        ax = new_axes()
        assert quietly(getattr(fit.plot, name), ax=ax) is ax
        ax.figure.draw_without_rendering()
        assert ax.lines
        assert fit.sample.unit in (ax.get_xlabel() + ax.get_ylabel()).replace("\\", "")
    for name in fit.priors:
        assert fit.plot.prior_posterior(name, ax=new_axes()).get_xlabel().startswith(name)


def test_kaplan_meier_points_against_scipy():
    fit = reference_fit("generator_fans", "exact")
    rows, counts = fit.sample.rows, fit.sample.rows.count.astype(int)
    peer = stats.ecdf(
        stats.CensoredData.right_censored(
            np.repeat(rows.lower, counts), np.repeat(rows.running, counts)
        )
    ).cdf
    times, plotted = fit.plot.probability(new_axes()).lines[-1].get_data()
    assert plotted == pytest.approx((peer.evaluate(times) + peer.evaluate(times - 1e-6)) / 2)
    assert list(fit.points().F) == pytest.approx(peer.evaluate(times))


def test_turnbull_points():
    # Units inspected once each: the estimate is the isotonic regression of the shares failed.
    ages, failed, units = np.array([1, 2, 3, 4]), np.array([1, 4, 2, 8]), np.full(4, 10)
    sample = Sample.intervals(
        [0, 0, 0, 0, *ages], [*ages, *[None] * 4], [*failed, *(units - failed)]
    )
    assert list(quietly(bl.fit, sample, method="exact").points().F) == pytest.approx(
        [0.1, 0.3, 0.3, 0.8], abs=1e-4
    )
    counts = np.cumsum([5, 16, 12, 18, 18, 2, 6, 17])
    assert list(reference_fit("turbine_cracks", "exact").points().F) == pytest.approx(counts / 167)


@pytest.mark.parametrize("side", ["entry", "cutoff"])
def test_truncated_points_are_the_product_limit_over_the_units_at_risk(side):
    rng = np.random.default_rng(1)
    lives, bounds = rng.weibull(2, 300), rng.uniform(0.3, 1.5, 300)
    kept = lives > bounds if side == "entry" else lives < bounds
    lives, bounds = lives[kept], bounds[kept]
    points = bl.fit(Sample.right_censored(lives, True, **{side: bounds}), method="exact").points()
    # Under a cutoff the same product runs backwards in time (Lynden-Bell).
    at_risk = np.array([((lives - t) * (bounds - t) <= 0).sum() for t in points.time])
    F = points.F.to_numpy()
    steps = (1 - F[1:]) / (1 - F[:-1]) if side == "entry" else F[:-1] / F[1:]
    assert len(points) > 0.9 * len(lives)
    assert steps == pytest.approx(1 - 1 / at_risk[1:], abs=1e-6)


def test_records_stand_at_their_median_ranks():
    for kind, values in (("upper", [1, 2, 4]), ("lower", [4, 2, 1])):
        points = bl.fit(Sample.records(values, kind), "exponential", method="exact").points()
        beyond = np.exp(-stats.gamma([1, 2, 3]).median())
        assert list(points.F) == pytest.approx(1 - beyond if kind == "upper" else beyond[::-1])


def test_the_paper_makes_the_family_straight():
    ax = bl.fit(SAMPLES["right-censored"], "lognormal", method="exact").plot.probability(new_axes())
    heights = ax.yaxis.get_transform().transform(stats.norm.cdf([-2.0, -1.0, 0.0, 1.0]))
    assert np.diff(heights, 2) == pytest.approx(0, abs=1e-9)


def test_curves_are_the_fits_intervals_and_stay_within_0_and_1():
    fit = reference_fit("generator_fans")
    table = fit.curves([0, 8000, 1e12], prob=0.9)
    assert (table.R_low[1], table.R_high[1]) == pytest.approx(fit.interval("R(8000)", 0.9))
    assert (table.hazard_low[1], table.hazard_high[1]) == pytest.approx(
        fit.interval("hazard(8000)", 0.9)
    )
    assert (table.R_low[0], table.R_high[2], table.F_high[2]) == (1, pytest.approx(0, abs=1e-9), 1)


def test_estimates_are_marked_where_they_are():
    fit = reference_fit("generator_fans", "exact")
    lines = fit.plot.posterior("B10", ["squared", "precautionary"], new_axes()).lines
    assert [line.get_xdata()[0] for line in lines] == pytest.approx([3350.26022, 3516.51283])
    line = fit.plot.asymmetry("shape", "general_entropy", new_axes(), values=[-2, -1]).lines[0]
    assert line.get_ydata() == pytest.approx([1.1106546, 1.08429382])


def test_arviz_plots_and_notebook_displays():
    fit = reference_fit("generator_fans")
    assert fit.plot.trace() is not None
    assert fit.plot.rank() is not None
    plt.close("all")
    assert "Converged" in fit._repr_html_()
    assert "<td>450</td>" in fit.sample._repr_html_()
