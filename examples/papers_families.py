"""The five papers' families, beside the Weibull, on a real progressively censored sample."""

import warnings

import bayeslife as bl

# Eight failures leave some of these families to their priors; the ranking's notes say which.
warnings.simplefilter("ignore", bl.FitWarning)

sample = bl.datasets.load("insulating_fluid_progressive")
families = [
    "kumaraswamy_inverse_rayleigh",
    "compound_rayleigh",
    "inverse_weibull",
    "exponentiated_rayleigh",
    "exponentiated_inverted_weibull",
    "weibull",
]
ranking = bl.compare(sample, families)
print(ranking.drop(columns="note").round(2))
print(ranking.attrs["verdict"], *filter(None, ranking["note"]), sep="\n")

for family in families:
    fit = bl.fit(sample, family, method="exact")
    print(f"{family:32}", fit.estimate("R(5)", "linex(2)"))
print(bl.removal_probability(sample))
