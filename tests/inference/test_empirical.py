import numpy as np
import pytest
from scipy import optimize, special, stats

import bayeslife as bl
from tests.support import POSTERIORS, sample_of

CASE = POSTERIORS["binomial_removals"]


@pytest.mark.parametrize("beta_prior", ["gamma(18, 6)", "empirical_gamma(18)"])
def test_rates_maximise_the_marginal_likelihood_without_a_closed_form(beta_prior):
    theta, beta = np.exp(np.linspace(-3, 3, 200))[:, None], np.exp(np.linspace(-2, 3, 200))
    log_likelihood = np.log(theta * beta)  # the grid is even in the logs
    for x, removed in zip(CASE["sample"]["times"], CASE["sample"]["removed"], strict=True):
        z = theta * x**-beta
        log_likelihood = log_likelihood + np.log(beta * z) - z + removed * np.log(-np.expm1(-z))

    def cost(log_rates):
        rates = np.exp([*log_rates, np.log(6)])
        log_prior = stats.gamma.logpdf(theta, 2, scale=1 / rates[0])
        return -special.logsumexp(
            log_likelihood + log_prior + stats.gamma.logpdf(beta, 18, scale=1 / rates[1])
        )

    priors = {"theta": "empirical_gamma(2)", "beta": beta_prior}
    rates = bl.fit(sample_of(CASE), CASE["family"], priors=priors, method="exact").fitted_rates
    expected = np.exp(optimize.minimize(cost, np.zeros(len(rates))).x)
    assert [rates[name] for name in priors if name in rates] == pytest.approx(expected, rel=1e-5)


def test_no_failures_give_no_rate():
    with pytest.raises(bl.InputError, match="marginal likelihood has no maximum"):
        bl.fit(bl.Sample.type1([], 8, 1000), "exponential", priors={"rate": "empirical_gamma(1)"})
