"""A quantity that the data leave open is warned about, and one that they settle is not."""

import numpy as np
import pytest

import bayeslife as bl
from tests.support import quietly

WEAR = [310, 420, 515, 560, 640, 700, 745, 810, 860, 905]


def pumps(seal):
    failed = [1] * (len(WEAR) + len(seal))
    sample = bl.Sample.right_censored([*WEAR, *seal, 1000], [*failed, 0], [*failed, 25])
    return sample.with_columns(mode=["wear"] * len(WEAR) + ["seal"] * len(seal) + [""])


def accelerated():
    tests = [bl.Sample.type2(times, 8) for times in ([4100], [1500], [190, 420])]
    return bl.Sample.combine(tests, temp=[100, 125, 150])


def test_a_mode_with_one_failure():
    with pytest.warns(bl.FitWarning, match=r"leave B10\[seal\] open"):
        fit = bl.fit(pumps([380]), modes="mode", method="exact")
    assert len(fit.warnings) == 1
    with pytest.warns(bl.FitWarning, match="leave B10 open"):
        fit.mode("seal").interval("B10")
    # The product and the other mode are known well enough, so these raise no warning.
    for quantity in ("B10", "B10[wear]", "R(500)"):
        low, high = fit.interval(quantity)
        assert high < 4 * low


def test_a_mode_with_five_failures():
    assert not bl.fit(pumps([380, 120, 700, 900, 250]), modes="mode", method="exact").warnings


def test_use_conditions_far_from_four_failures():
    fit = bl.fit(accelerated(), covariates=["arrhenius(temp)"], method="exact")
    in_use = fit.at(temp=40)
    assert not fit.warnings
    assert "B10, median_life at temp = 40 open" in in_use.warnings[0]
    assert "The data leave B10" in repr(in_use)
    for ask in (in_use.interval, lambda quantity: in_use.estimate(quantity, "absolute")):
        with pytest.warns(bl.FitWarning, match="leave B10 at temp = 40 open"):
            ask("B10")
    with pytest.warns(bl.FitWarning, match="open"):
        fit.acceleration_factor({"temp": 40}, {"temp": 150}).interval()


def test_use_conditions_that_the_data_settle():
    fit = bl.fit(
        bl.datasets.load("motorettes"), covariates=["arrhenius(temperature)"], method="exact"
    )
    in_use = fit.at(temperature=60)
    assert in_use.estimates(["B10", "mean_life", "R(20000)"], "absolute").status.eq("ok").all()
    assert not in_use.warnings


def test_the_command_and_a_saved_fit_say_it_too(command):
    quietly(bl.fit, accelerated(), covariates=["arrhenius(temp)"], method="exact").save("test.nc")
    shown = command("show", "test.nc", "--at", "temp=40", "--quantity", "B10", "--loss", "absolute")
    assert " ".join(shown.err.split()).count("leave B10 at temp = 40 open") == 1


def test_maximum_likelihood_says_it_too():
    """Its shape is overfitted to four failures, so here it takes the exponential's."""
    fit = bl.mle(accelerated(), "exponential", covariates=["arrhenius(temp)"]).at(temp=40)
    with pytest.warns(bl.FitWarning, match="leave B10 at temp = 40 open"):
        fit.interval("B10")


def test_a_wald_interval_before_an_estimated_threshold_claims_no_certainty():
    sample = bl.Sample.complete([110, 118, 126, 131, 139, 150, 163, 178, 190, 215, 260])
    fit = quietly(bl.mle, sample, "shifted(lognormal)")
    with pytest.warns(bl.FitWarning, match="no Wald interval"):
        assert np.isnan(fit.interval("F(20)")).all()


def test_three_early_failures_leave_the_median_open():
    fit = bl.fit(bl.Sample.type2([0.4, 3, 41], 100), method="exact")
    with pytest.warns(bl.FitWarning, match="leave median_life open"):
        fit.interval("median_life")


def test_a_mode_that_is_designed_out_takes_its_warning_with_it():
    fit = quietly(bl.fit, pumps([380]), modes="mode", method="exact").without("seal")
    assert not fit.warnings
    assert "open" not in repr(fit)


@pytest.mark.parametrize(
    "ask",
    [
        lambda fit: fit.interval("hazard(50000)"),
        lambda fit: fit.interval("scale"),
        lambda fit: fit.predict.life(),
        lambda fit: fit.replacement(1, 10),
    ],
    ids=["hazard", "scale", "prediction", "replacement"],
)
def test_whatever_follows_from_an_open_life_warns(ask):
    fit = bl.fit(accelerated(), covariates=["arrhenius(temp)"], method="exact").at(temp=40)
    with pytest.warns(bl.FitWarning) as caught:
        ask(fit)
    assert any("at temp = 40 open" in str(each.message) for each in caught)
