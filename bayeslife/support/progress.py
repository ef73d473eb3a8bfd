"""A progress display on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def display(wanted: bool | None) -> Iterator[Callable[[str, float | None], None]]:
    """Yield a function of a stage and the share finished. None shows it on a terminal only."""
    if not (sys.stderr and sys.stderr.isatty() if wanted is None else wanted):
        yield lambda stage, share: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TextColumn("{task.description}"), BarColumn(20), TimeElapsedColumn()
    with Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task("Starting", total=None)

        def update(stage: str, share: float | None) -> None:
            bar.update(task, description=stage, total=None if share is None else 1, completed=share)

        yield update
