"""Run a study's chunks: in this process, on local cores through joblib, or on a Dask cluster.

The results always come in the order of the chunks, so that their sums do not depend on the workers.
"""

import itertools
import time
from collections import deque
from collections.abc import Generator
from typing import Any

from bayeslife.errors import InputError, quoted
from bayeslife.studies.design import Chunk, Design
from bayeslife.studies.totals import Totals, run_chunk

Finished = Generator[Totals, None, None]

_WORTH_A_POOL = 3.0  # seconds of work left; starting the workers takes about one
_IN_FLIGHT = 2000


def locally(design: Design, chunks: list[Chunk], workers: int | None) -> Finished:
    """Run on `workers` cores. With None, use all the cores unless the study is short."""
    waiting = deque(chunks)
    while waiting and (workers == 1 or (workers is None and design.method == "exact")):
        started = time.perf_counter()
        yield run_chunk(design, waiting.popleft())
        if workers is None and (time.perf_counter() - started) * len(waiting) > _WORTH_A_POOL:
            break
    if waiting:
        import joblib

        count = min(workers or joblib.cpu_count(), len(waiting))
        pool = joblib.Parallel(count, return_as="generator", batch_size=1)
        yield from pool(joblib.delayed(run_chunk)(design, chunk) for chunk in waiting)


def on_cluster(design: Design, chunks: list[Chunk], client: Any) -> Finished:
    """Run through a Dask client or a scheduler's address. Dask reruns a lost worker's chunks."""
    if isinstance(client, str):
        with _connect(client) as connected:
            yield from on_cluster(design, chunks, connected)
        return
    if not hasattr(client, "submit"):
        raise InputError(
            f"`client` must be a Dask client or a scheduler's address, not {quoted(client)}."
        )
    submitted = (client.submit(run_chunk, design, chunk, pure=False) for chunk in chunks)
    futures = deque(itertools.islice(submitted, _IN_FLIGHT))
    while futures:
        yield futures.popleft().result()
        futures.extend(itertools.islice(submitted, 1))


def _connect(address: str) -> Any:
    try:
        from dask.distributed import Client
    except ImportError as error:
        raise InputError('A cluster needs Dask: install with pip install ".[cluster]".') from error
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {quoted(address)}: {error}") from error
