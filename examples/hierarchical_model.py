"""Your own PyMC model: each voltage has a Weibull shape of its own, drawn towards a common one."""

import numpy as np
import pymc as pm

import bayeslife as bl

sample = bl.datasets.load("insulating_fluid")
times = sample.listed.lower  # in the file's order, as the columns are
voltages, level = np.unique(sample.columns["voltage"], return_inverse=True)

with pm.Model(coords={"voltage": voltages}):
    typical = pm.Normal("typical_log_shape", 0, 1)
    spread = pm.HalfNormal("spread", 0.3)
    offset = pm.Normal("offset", 0, 1, dims="voltage")
    shape = pm.Deterministic("shape", pm.math.exp(typical + spread * offset), dims="voltage")

    log_life = pm.Normal("log_life_at_32_kv", 3, 3)
    power = pm.Normal("power", -15, 10)
    log_scale = log_life + power * np.log(voltages / 32)
    pm.Deterministic("scale", pm.math.exp(log_scale), dims="voltage")

    z = shape[level] * (np.log(times) - log_scale[level])
    pm.Potential("log_likelihood", (pm.math.log(shape[level] / times) + z - pm.math.exp(z)).sum())
    idata = pm.sample(chains=4, cores=1, target_accept=0.95, random_seed=1, progressbar=False)

for index, voltage in enumerate(voltages):
    tested = bl.Sample.complete(times[level == index])
    fit = bl.from_pymc(idata.sel(voltage=voltage), tested, "weibull")
    print(f"{voltage:g} kV:", fit.estimate("B10", "squared_log"))
