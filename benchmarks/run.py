"""Run bayeslife and its peers in turn on the same problems, and print medians of ratios."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from jobs import PAPER_PRIORS, PRIORS

HERE = Path(__file__).resolve().parent
FANS = str(resources.files("bayeslife.reading") / "files" / "generator_fans.csv")
COMMAND = [str(Path(sys.executable).with_name("bayeslife"))]
FIT = [*COMMAND, "fit", FANS, *(f"--prior={name}={prior}" for name, prior in PRIORS.items())]

Rows = Iterator[tuple[str, str]]


def run(*words: Any, **environment: str) -> tuple[float, str]:
    start = time.perf_counter()
    result = subprocess.run(
        [*map(str, words)], capture_output=True, text=True, env=os.environ | environment
    )
    if result.returncode:
        raise SystemExit(f"{' '.join(map(str, words))} failed:\n{result.stderr[-2000:]}")
    return time.perf_counter() - start, result.stdout


def job(*words: Any, python: str = sys.executable, script: str = "jobs.py", **env: str) -> Any:
    return json.loads(run(python, HERE / script, *words, **env)[1].splitlines()[-1])


def field_data(rows: int, folder: str) -> Path:
    """Write Weibull lives under uniform censoring, all distinct."""
    rng, path = np.random.default_rng(1), Path(folder) / f"{rows}.csv"
    lives, limits = 20_000 * rng.weibull(1.5, rows), rng.uniform(0, 40_000, rows)
    status = np.where(lives < limits, "failed", "censored")
    pd.DataFrame({"time": np.minimum(lives, limits), "status": status}).to_csv(path, index=False)
    return path


def sampling(options: Any) -> Rows:
    results = job("nuts", options.runs, FANS, *options.data, *PAPER_PRIORS)
    del results["gigabytes"]
    for case, result in results.items():
        yield f"NUTS in a running process, ESS per second: {case}", f"{result['ratio']:.0f}x PyMC"
    one_fit = results["binomial_removals"]["peer_seconds"]
    ours, expert = job("nuts_study", 200), job("expert_loop", 200)
    yield "NUTS study of 200", f"{200 * one_fit / ours['seconds']:.0f}x a loop over pm.sample"
    rates = [result["ess"] / result["seconds"] for result in (ours, expert)]
    yield "NUTS study of 200, ESS per second", f"{rates[0] / rates[1]:.2f}x nutpie's with_data loop"
    seconds = job("exact_study", 2000, 2)["seconds"] / 2000
    yield "Exact study, per replication", f"{one_fit / seconds:.0f}x pm.sample"


def processes(options: Any) -> Rows:
    def script(**environment: str) -> float:
        return min(
            run(sys.executable, HERE / "pymc_peer.py", FANS, s, **environment)[0]
            for s in ("pymc", "nutpie")
        )

    def cold() -> dict[str, str]:
        return {"PYTENSOR_FLAGS": f"base_compiledir={tempfile.mkdtemp(dir=options.folder)}"}

    run(*FIT)
    ratios = []
    for _ in range(options.runs):
        peer, sampled, exact = script(), run(*FIT)[0], run(*FIT, "--method", "exact")[0]
        grid = run(options.surpyval, HERE / "surpyval_peer.py", FANS, 1)[0]
        ratios.append([sampled / peer, exact / peer, exact / grid, sampled, exact])
    sampled, exact, grid, *seconds = np.median(ratios, axis=0)
    yield (
        "bayeslife fit, whole process, warm",
        f"{sampled:.2f} of the PyMC script ({seconds[0]:.1f} s)",
    )
    first = run(*FIT, **cold())[0]
    yield "The same, cold", f"{first / script(**cold()):.2f} of the cold script ({first:.1f} s)"
    yield (
        "With --method exact",
        f"{exact:.2f} of the script, {grid:.2f} of SurPyval's ({seconds[1]:.1f} s)",
    )
    helps = [
        run(*COMMAND, "--help")[0] / run(sys.executable, "-c", "import numpy")[0] for _ in range(15)
    ]
    yield "bayeslife --help", f"{np.median(helps):.2f} of importing NumPy"


def grids(options: Any) -> Rows:
    for name, path, runs in (
        ("fans", FANS, 15),
        ("100,000 rows", field_data(100_000, options.folder), 1),
    ):
        ours = job("single", path, "exact", runs)
        theirs = job(path, runs, python=options.surpyval, script="surpyval_peer.py")
        if not np.allclose(ours["B10"], theirs["B10"], rtol=1e-3):
            raise SystemExit(f"B10's intervals disagree: {ours['B10']} against {theirs['B10']}")
        ratio = np.median(np.divide(theirs["seconds"], ours["seconds"]))
        yield f"Exact fit and summary in a running process: {name}", f"{ratio:.1f}x SurPyval"


def scaling(options: Any) -> Rows:
    for method, rows in (("exact", 100_000), ("nuts", 10_000)):
        small, large = (
            job("single", field_data(n, options.folder), method, 1) for n in (rows, 10 * rows)
        )
        growth, seconds = large["seconds"][0] / small["seconds"][0], large["seconds"][0]
        yield (
            f"{rows:,} to {10 * rows:,} rows, {method}",
            f"{growth:.1f}x the time ({seconds:.0f} s), {large['gigabytes']:.2f} GB",
        )
    few, many, shared = (job("exact_study", *run) for run in ((2000, 1), (20000, 1), (20000, 2)))
    growth, memory = (many[key] / few[key] for key in ("seconds", "gigabytes"))
    yield "2,000 to 20,000 replications", f"{growth:.1f}x the time, {memory:.2f}x the memory"
    yield "Two workers", f"{many['seconds'] / shared['seconds']:.2f}x one ({many['seconds']:.0f} s)"
    # What this machine allows, with nothing shared or started. Workers too get one BLAS thread.
    half = partial(job, "exact_study", 10000, OMP_NUM_THREADS="1")
    with ThreadPoolExecutor(2) as pool:
        apart = max(run["seconds"] for run in pool.map(half, (1, 1)))
    yield "Two separate processes, half each", f"{many['seconds'] / apart:.2f}x one"


def corners(options: Any) -> Rows:
    corner = partial(job, script="corners.py")
    found = corner("families", options.runs)
    for name in ("generator_fans", "ball_bearings"):
        ratios = "{:.1f}x the gamma's, {:.1f}x the generalized gamma's, {:.1f}x a formula's"
        yield f"The Weibull's ESS per second: {name}", ratios.format(*found[name])
    yield "A first fit under other kinds of prior", f"{found['other_priors']:.1f}x the next"
    ours, path = corner("structures", options.runs), Path(options.folder) / "cases.json"
    path.write_text(json.dumps(ours))
    theirs = job(path, python=options.surpyval, script="surpyval_structures.py")
    for name in ("modes", "defective", "mixture", "batches"):
        yield f"NUTS, ESS per second: {name}", f"{ours[name]['ratio']:.0f}x PyMC"
    for name, seconds in theirs.items():
        yield f"The posterior: {name}", f"{ours[name]['seconds'] / seconds:.2f} of SurPyval's MLE"
    yield "50 to 500 batches", f"{ours['ten_times_the_batches']:.1f}x the time"
    for kind in ("modes", "mixture"):
        small, large = (corner("rows", kind, units) for units in (1000, 10_000))
        growth = f"{large['seconds'] / small['seconds']:.1f}x the time ({large['seconds']:.0f} s)"
        yield f"1,000 to 10,000 rows: {kind}", f"{growth}, {large['gigabytes']:.2f} GB"


def exact_corners(options: Any) -> Rows:
    found = job("three_parameters", script="corners.py")
    for priors in ("default", "gamma"):
        yield f"A replication with three parameters, {priors} priors", f"{found[priors]:.0f}x two"
    found = job("slowest_exact", script="corners.py")
    del found["gigabytes"]
    for family, (seconds, name) in sorted(found.items(), key=lambda item: item[1])[:-6:-1]:
        yield f"The slowest exact fit and summary: {family}", f"{seconds:.1f} s, on {name}"


if __name__ == "__main__":
    every = sampling, processes, grids, scaling, corners, exact_corners
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=parts, help="run only this part")
    parser.add_argument("--runs", type=int, default=3, help="repeats behind each median")
    parser.add_argument("--surpyval", default=sys.executable, help="a Python that has SurPyval")
    parser.add_argument("--data", action="append", default=[], help="a further time,status file")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as arguments.folder:
        for name in arguments.only or parts:
            for row in parts[name](arguments):
                print("| {} | {} |".format(*row), flush=True)
