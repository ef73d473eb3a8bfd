"""``surpyval_peer.py DATA.csv RUNS``: print the seconds of each fit and summary, and B10's ends."""

import json
import sys
import time

import pandas as pd
import surpyval as sp

data, seconds = pd.read_csv(sys.argv[1]), []
priors = {
    "beta": sp.LogNormal.from_params([0.5, 0.6]),
    "alpha": sp.LogNormal.from_params([10, 1.5]),
}
for _ in range(int(sys.argv[2])):
    start = time.perf_counter()
    fit = sp.Weibull.fit_bayes(
        data["time"].to_numpy(), (data["status"] != "failed").to_numpy(int), priors=priors
    )
    str(fit)
    seconds.append(time.perf_counter() - start)
print(json.dumps({"seconds": seconds, "B10": fit.quantile_cri(0.1).tolist()}))
