"""`bayeslife.study`, which runs a Monte Carlo simulation study and collects its results."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from typing import TYPE_CHECKING, Any

from bayeslife.combined.parsing import ModelLike
from bayeslife.errors import warn
from bayeslife.estimation.losses import Losses
from bayeslife.model.quantities import Quantities
from bayeslife.simulation.plans import Plan
from bayeslife.studies import execution
from bayeslife.studies.arguments import make_design
from bayeslife.studies.checkpoint import Checkpoint
from bayeslife.studies.totals import Totals, added, commonest_faults, table_rows
from bayeslife.support import limits
from bayeslife.support.files import PathLike
from bayeslife.support.frames import data_frame
from bayeslife.support.notation import as_size
from bayeslife.support.progress import display
from bayeslife.support.text import counted

if TYPE_CHECKING:
    import pandas as pd

ByParameter = Mapping[str, Any] | Iterable[Mapping[str, Any]]


def study(
    family: ModelLike,
    *,
    truth: ByParameter,
    plans: str | Plan | Iterable[str | Plan],
    fixed: Iterable[str] = (),
    priors: ByParameter | None = None,
    quantities: Quantities | None = None,
    losses: Losses = "squared",
    replications: int = 1000,
    seed: int = 0,
    method: str = "exact",
    prob: float = 0.95,
    draws: int = 1000,
    covariates: Sequence[str] | None = None,
    at: Mapping[str, Any] | None = None,
    by: str | Sequence[str] | None = None,
    classical: str | Sequence[str] | None = None,
    intervals: str = "eti",
    posterior_risk: bool = False,
    predictions: str | Sequence[str] | None = None,
    stress: Mapping[str, Any] | None = None,
    workers: int | None = None,
    client: Any = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
) -> "pd.DataFrame":
    """Compare estimators in a Monte Carlo simulation study.

    For each set of true values and each test plan, many samples are simulated. Each sample is
    analysed by maximum likelihood, and by every combination of prior and loss function. All
    estimators see the same samples. Their bias and their mean squared error, MSE = mean((estimate -
    truth)^2), are computed over the replications in which the estimate had the status ok.

    Parameters
    ----------
    family
        The lifetime distribution that is simulated and fitted, or a dict with one for each failure
        mode.
    truth
        The true value of each parameter, as a dict. To try several, give a list of values for a
        parameter, or a list of such dicts.
    plans
        One or more test plans: objects from `bayeslife.plans`, or text such as ``"type2(20, 12)"``.
    fixed
        The names of the parameters whose true values the estimators know.
    priors
        The prior of each parameter, as in `fit`. To try several, use lists as in `truth`.
    quantities
        The quantities to estimate, as in `Fit.estimate`. The default is the free parameters.
    losses
        One loss function or a list of them, as in `Fit.estimate`.
    replications
        The number of simulated samples for each set of true values and each plan.
    seed
        The random seed. The same seed gives the same table with any number of workers.
    method
        ``"exact"`` or ``"nuts"``, as in `fit`.
    prob
        The probability of the intervals whose coverage and width are measured.
    draws
        With ``method="nuts"``, the number of draws in each of four chains.
    covariates
        Under plans with stresses, the terms of the model, as in `fit`. `truth` must then hold the
        intercept and their coefficients.
    at
        Under plans with stresses, the conditions at which the quantities are estimated.
    by
        ``"lindley"``, ``"tierney_kadane"`` or a list of both, to add those approximations of the
        Bayes estimates.
    classical
        More classical estimators. ``"spacings"`` adds the maximum product of spacings.
        ``"bootstrap"`` adds the MLE with percentile intervals from 399 parametric bootstrap
        samples.
    intervals
        ``"eti"`` for equal-tailed credible intervals, or ``"hdi"`` for highest density intervals.
    posterior_risk
        Whether to add a column with the posterior expected loss of each Bayes estimate.
    predictions
        Future times to predict, such as ``"next_failure(2)"`` or ``"order_statistic(1, 10)"``. The
        future time is simulated after each sample, and serves as the truth for the error and the
        coverage.
    stress
        For a study of stress-strength reliability, a dict that describes the second sample (the
        stress). It holds that sample's `truth`, optionally a `system`, and any `family`, `plans`,
        `priors`, `fixed` or `at` that differ from those of the first sample.
    workers
        The number of local processes. By default all cores are used, unless the study is short.
    client
        A Dask client, or the address of a Dask scheduler, to use in place of local processes.
    checkpoint
        A file in which finished work is saved. If the study is interrupted, the same call continues
        from there.
    progress
        Whether to show progress on standard error. By default it is shown only on a terminal.

    Returns
    -------
    pandas.DataFrame
        One row for each combination of `parameters` (the true values), `plan`, `quantity`, `prior`
        and `estimator`. The figures are `truth`, `mean`, `bias`, `mse`, `risk` (the mean of the
        estimator's own loss), and the intervals' `coverage` and `width`. Columns that end in
        ``_se`` are Monte Carlo standard errors. `used`, `undefined`, `unstable` and `failed` count
        the replications. `verdict` compares the MSE with the smallest one: it is best, within
        noise, worse or incomplete. `n` is the sample size, and `m` the planned number of failures.
        `bayeslife.studies` formats and plots this table.

    Warns
    -----
    FitWarning
        If any estimate was not ok, and so was left out of the figures in its row.

    Examples
    --------
    >>> import bayeslife as bl
    >>> table = bl.study("exponential", truth={"rate": 2}, priors={"rate": "quasi(1)"},
    ...                  plans=[bl.plans.Complete(10)], losses=["minimum_expected"], seed=1)
    >>> table[["estimator", "verdict"]].values.tolist()
    [['mle', 'worse'], ['minimum_expected', 'best']]
    """
    design = make_design(locals())
    workers = None if workers is None else as_size(workers, "`workers`", limits.WORKERS)
    for doubt in design.doubts_about_units():
        warn(doubt)
    kept = None if checkpoint is None else Checkpoint(checkpoint, design)
    chunks = list(design.chunks())
    missing = [chunk for chunk in chunks if not (kept and chunk in kept)]
    if client is None:
        finished = execution.locally(design, missing, workers)
    else:
        finished = execution.on_cluster(design, missing, client)

    cells: dict[tuple[int, int], Totals] = {}
    with display(progress) as report, closing(finished):
        for done, chunk in enumerate(chunks):
            report("Simulating", done / len(chunks))
            if kept and chunk in kept:
                totals = kept.load(chunk)
            else:
                totals = next(finished)
                if kept:
                    kept.keep(chunk, totals)
            cells[chunk[:2]] = added(cells.get(chunk[:2], {}), totals)
        next(finished, None)  # lets the pool wind down in order

    rows = [row for cell, totals in cells.items() for row in table_rows(design, *cell, totals)]
    table = data_frame(
        rows, family=design.family.name, replications=design.replications, seed=design.seed
    )
    partial = int((table["used"] < design.replications).sum())
    if partial:
        causes = "".join(
            f" In {n:,} of the fits: {why}" for why, n in commonest_faults(cells.values())
        )
        warn(
            f"In {partial} of {counted(len(table), 'row')}, some replications gave no usable "
            "estimate. The figures use only the other replications, and may be biased. The "
            f"columns undefined, unstable and failed count those that were left out.{causes}"
        )
    return table
