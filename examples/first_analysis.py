"""Twelve of 70 generator fans have failed. How long do they last, and how many more will fail?"""

import matplotlib.pyplot as plt

import bayeslife as bl

sample = bl.datasets.load("generator_fans")
print(bl.compare(sample, ["weibull", "lognormal", "exponential"]).attrs["verdict"])

fit = bl.fit(sample, "weibull", seed=1)
print(fit)
print(fit.estimates(["B10", "R(8000)"], ["squared", "quantile(0.1)"]))
print(fit.check().attrs["verdict"])
print(fit.sensitivity().attrs["verdict"])
print(fit.forecast(horizon=2000))

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
fit.plot.probability(ax=left)
fit.plot.reliability(ax=right)
figure.savefig("fans.png", dpi=90)
fit.report("fans.html", quantities=["B10", "R(8000)"])
