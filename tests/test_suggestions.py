"""A name from another program leads to ours, and what is suggested works."""

import re

import pytest

import bayeslife as bl
from bayeslife.combined.parsing import as_model

SAMPLE = bl.Sample.complete([3, 5, 9, 14, 20])


def suggested(call):
    with pytest.raises(bl.InputError) as refusal:
        call()
    found = re.search(r"Did you mean '(.+?)'\?", str(refusal.value))
    return found and found[1]


@pytest.mark.parametrize(
    ("typed", "ours"),
    [
        ("weibull3", "shifted(weibull)"),
        ("3-parameter weibull", "shifted(weibull)"),
        ("Three parameter Weibull", "shifted(weibull)"),
        ("Weibull_3P", "shifted(weibull)"),
        ("Weibull_2P", "weibull"),
        ("2-parameter exponential", "shifted(exponential)"),
        ("lognormal3", "shifted(lognormal)"),
        ("log-logistic 3p", "shifted(loglogistic)"),
        ("cure", "defective(weibull)"),
        ("cure(lognormal)", "defective(lognormal)"),
        ("mixture cure", "defective(weibull)"),
        ("Weibull_DS", "defective(weibull)"),
        ("defective", "defective(weibull)"),
        ("mixed weibull", "mixture(weibull, weibull)"),
        ("competing risks", "competing(weibull, weibull)"),
        ("frechet", "inverse_weibull"),
    ],
)
def test_families(typed, ours):
    assert suggested(lambda: bl.mle(SAMPLE, typed)) == ours
    assert as_model(ours).name == ours


@pytest.mark.parametrize(
    ("typed", "ours"),
    [("beta", "shape"), ("Eta", "scale"), ("characteristic life", "scale"), ("MTBF", "mean_life")],
)
def test_quantities(typed, ours):
    fit = bl.mle(SAMPLE)
    assert suggested(lambda: fit.estimate(typed)) == ours
    assert fit.estimate(ours).quantity == ours


@pytest.mark.parametrize(
    ("typed", "ours"), [("h", "hazard"), ("unreliability", "F"), ("survival", "R")]
)
def test_functions_of_time(typed, ours):
    fit = bl.mle(SAMPLE)
    assert suggested(lambda: fit.estimate(f"{typed}(5)")) == ours
    assert fit.estimate(f"{ours}(5)").quantity == f"{ours}(5)"


def test_priors_fixed_values_and_components():
    assert suggested(lambda: bl.fit(SAMPLE, priors={"beta": "between(1, 4)"})) == "shape"
    assert suggested(lambda: bl.mle(SAMPLE, fixed={"eta": 9})) == "scale"
    two = "mixture(weibull, weibull)"
    assert suggested(lambda: bl.mle(SAMPLE, two, fixed={"beta[2]": 3})) == "shape[2]"


def test_a_family_keeps_its_own_names_and_gets_none_that_it_lacks():
    assert bl.mle(SAMPLE, "inverse_weibull").estimate("beta").quantity == "beta"
    assert suggested(lambda: bl.mle(SAMPLE, "lognormal", fixed={"beta": 2})) is None


def test_the_words_of_accelerated_tests_lead_to_ours():
    sample = SAMPLE.with_columns(**{"Temp (C)": [150, 150, 125, 125, 125]})
    fit = bl.mle(sample, covariates=["arrhenius(Temp (C))"])
    assert suggested(lambda: fit.estimate("Ea")) == "arrhenius(Temp (C))"
    assert suggested(lambda: bl.mle(sample, covariates=["frailty(Temp (C))"])) == "random"
    with pytest.raises(bl.InputError, match=re.escape("fit.at({'Temp (C)': ...})")):
        fit.estimate("B10")
