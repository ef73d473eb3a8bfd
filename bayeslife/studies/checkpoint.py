"""A file of a study's finished chunks, one on each line, from which a stopped study resumes."""

import hashlib
import json
from pathlib import Path

import numpy as np

from bayeslife.combined import parsing
from bayeslife.errors import InputError, warn
from bayeslife.estimation import losses
from bayeslife.model import quantities
from bayeslife.model.temperatures import CELSIUS
from bayeslife.studies.design import Chunk, Design, spell_priors, spell_values
from bayeslife.studies.totals import Totals
from bayeslife.support import VERSION
from bayeslife.support.files import (
    PathLike,
    cannot_read,
    cannot_write,
    quoted_path,
    require_writable,
    write_bytes,
)
from bayeslife.support.text import counted

_HEADER = b'{"format": "bayeslife study chunks", "version": 1}\n'


class Checkpoint:
    """A file of chunks, each under a digest of everything that it depends on."""

    def __init__(self, path: PathLike, design: Design) -> None:
        own = (losses.Custom, quantities.Custom)
        families = design.family, (design.stress.design if design.stress else design).family
        if not all(map(parsing.is_built_in, families)) or any(
            isinstance(item, own) for item in (*design.losses, *design.quantities)
        ):
            raise InputError(
                "A checkpoint cannot detect changes to your own family, loss or quantity, so it "
                "could return outdated results. Run this study without a checkpoint."
            )
        require_writable(path)
        self.path = Path(path).expanduser()
        self._keys = {chunk: _key(design, chunk) for chunk in design.chunks()}
        if not self.path.exists() or not self.path.stat().st_size:
            write_bytes(self.path, _HEADER)
        try:
            self._offsets = self._index()
        except OSError as error:
            raise cannot_read(path, error) from error
        stale = len(self._offsets.keys() - self._keys.values())
        if stale:
            warn(
                f"The study has changed since {self.path.name} was written. Saved work that no "
                f"longer applies is not used: {stale} of its "
                f"{counted(len(self._offsets), 'chunk')} of replications."
            )

    def _index(self) -> dict[str, int]:
        offsets = {}
        with self.path.open("rb") as file:
            if file.readline(len(_HEADER) + 1).rstrip() != _HEADER.rstrip():
                raise InputError(
                    f"{quoted_path(self.path)} is not a checkpoint of a study. Choose another "
                    "file name."
                )
            while line := file.readline():
                key, _, rest = line.strip().partition(b" ")
                digest, _, content = rest.partition(b" ")
                # A line whose checksum is wrong was cut short when the study was stopped.
                if digest.decode("latin-1") == _digest(key + content):
                    offsets[key.decode()] = file.tell() - len(line)
        return offsets

    def __contains__(self, chunk: Chunk) -> bool:
        return self._keys[chunk] in self._offsets

    def load(self, chunk: Chunk) -> Totals:
        with self.path.open("rb") as file:
            file.seek(self._offsets[self._keys[chunk]])
            content = json.loads(file.readline().split(b" ", 2)[2])
        return {name: np.array(values) for name, values in content.items()}

    def keep(self, chunk: Chunk, totals: Totals) -> None:
        key = self._keys[chunk]
        content = json.dumps({n: a.tolist() for n, a in totals.items()})
        try:
            with self.path.open("ab") as file:
                # The leading newline separates this line from one that was left unfinished.
                file.write(f"\n{key} {_digest((key + content).encode())} {content}".encode())
        except OSError as error:
            raise InputError(
                f"{cannot_write(self.path, error)} The study has stopped. Run it again once the "
                "file can be written, and it resumes from the work that was saved."
            ) from error


def _key(d: Design, chunk: Chunk) -> str:
    cell = spell_values(d.truth[chunk.truth]), d.plans[chunk.plan], chunk.start, chunk.stop
    model = (
        d.family,
        *parsing.formulas_of(d.family),
        d.fixed,
        *map(spell_priors, d.priors),
        *d.quantities,
        *d.losses,
    )
    run = (
        d.classical,
        d.intervals,
        d.posterior_risk,
        d.seed,
        d.method,
        d.prob,
        d.draws,
        VERSION,
        np.__version__,
    )
    units = [c.unit.letter for c in d.stresses[0].covariates if c.unit and c.unit != CELSIUS]
    more = *d.covariates, *units, *d.at.items(), *d.subjects
    stress = d.stress and _key(d.stress.design, chunk._replace(truth=0))
    return _digest("|".join(map(str, (*cell, *model, *more, stress, *run))).encode())


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]
