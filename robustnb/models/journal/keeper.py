"""A batch of runs through the journal: what it holds is replayed, and the rest is written to it."""

import sqlite3
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from robustnb.errors import InputError
from robustnb.models.journal.database import Database, opened, trouble
from robustnb.models.journal.descriptions import Damaged
from robustnb.models.journal.options import Journal
from robustnb.models.journal.owner import Owner
from robustnb.models.journal.records import DOUBLE, Record, Records, checked
from robustnb.models.model import Model
from robustnb.models.tasks import Columns, Failure, Outcome

_FIND = "SELECT id, layout, responses, message, checksum FROM runs WHERE point = ?"
_STORE = """
INSERT INTO runs (layout, responses, message, checksum, point) VALUES (?1, ?2, ?3, ?4, ?5)
ON CONFLICT (point) DO UPDATE SET layout = ?1, responses = ?2, message = ?3, checksum = ?4
"""


class Keeper:
    """One for each study. The file is open only while a batch runs.

    ``attrs`` has the attributes of the inputs, for whoever opens the journal as a sample set.
    ``replayed`` and ``foreign`` count the runs that the journal has supplied, and the pending
    runs of another study that it held at the start.
    """

    def __init__(self, journal: Journal, model: Model, attrs: Mapping[str, Any]) -> None:
        self._journal, self._model, self._attrs = journal, model, attrs
        self._path = Path(journal.path)
        self._owner: Owner | None = None
        self._made: set[bytes] = set()  # failed points that are not to be retried once more
        self.replayed = self.foreign = 0

    @contextmanager
    def batch(
        self, inputs: Columns, count: int, add: Callable[[Outcome], None]
    ) -> Iterator["Part"]:
        """``add`` gets the stored outcomes at once, and the others as they are written."""
        names = sorted(inputs)
        blocks = [np.empty((count, 0)), *(inputs[name].reshape(count, -1) for name in names)]
        # Adding zero turns -0.0 into 0.0, which is the same point.
        points = [row.tobytes() for row in (np.hstack(blocks) + 0.0).astype(DOUBLE)]
        with opened(self._path, create=True) as database:
            with database.transaction():
                owner = self._owner or self._claim(database, inputs, points)
                wanted = self._replay(database, points, add)
                new = ((point,) for point in wanted)
                database.executemany("INSERT OR IGNORE INTO runs (point) VALUES (?)", new)
            try:
                yield Part(self._path, database, owner, wanted, add, self._made)
            finally:
                if wanted:
                    with suppress(sqlite3.Error, Damaged), database.transaction():
                        owner.sign(database)

    def _claim(self, database: Database, inputs: Columns, points: list[bytes]) -> Owner:
        described = {
            name: {"shape": values.shape[1:], "attrs": self._attrs.get(name, {})}
            for name, values in inputs.items()
        }
        owner = Owner(self._journal, self._model, described)
        owner.claim(database)
        pending = database.execute("SELECT point FROM runs WHERE checksum IS NULL")
        self._owner, self.foreign = owner, len({point for (point,) in pending} - set(points))
        return owner

    def _replay(
        self, database: Database, points: list[bytes], add: Callable[[Outcome], None]
    ) -> dict[bytes, list[int]]:
        """Give the rows of each point that is still to be run."""
        records, wanted = Records(database), dict[bytes, list[int]]()
        for row, point in enumerate(points):
            found = database.execute(_FIND, (point,)).fetchone()
            record = found and checked(point, found[0], found[1:])
            retry = self._journal.retry_failed and point not in self._made
            if record is None or (retry and record.message is not None):
                wanted.setdefault(point, []).append(row)
            else:
                add(records.outcome(record, row))
                self.replayed += 1
        return wanted


class Part:
    """The ``rows`` of a batch that must be run. ``keep`` takes outcomes by place in ``rows``.

    If the journal cannot be written, the outcome still reaches the batch, and ``error`` is set.
    """

    def __init__(
        self,
        path: Path,
        database: Database,
        owner: Owner,
        wanted: Mapping[bytes, list[int]],
        add: Callable[[Outcome], None],
        made: set[bytes],
    ) -> None:
        self._path, self._database, self._owner = path, database, owner
        self._wanted, self._add, self._made = list(wanted.items()), add, made
        self._records, self._kept = Records(database), 0
        self.rows = np.array([rows[0] for rows in wanted.values()], dtype=np.intp)
        self.error: InputError | None = None

    def keep(self, outcome: Outcome) -> None:
        wanted = self._wanted[outcome.start : outcome.stop]
        try:
            if self.error is None:
                self._write(outcome, [point for point, _ in wanted])
        except (sqlite3.Error, Damaged) as error:
            self.error = trouble(self._path, error)
        finally:
            for place, (_, rows) in enumerate(wanted):
                for row in rows:
                    self._add(_one_run(outcome, place, row))

    def _write(self, outcome: Outcome, points: list[bytes]) -> None:
        with self._database.transaction():
            records: list[Record] = list(self._records.of(outcome))
            pairs = list(zip(records, points, strict=True))
            self._database.executemany(_STORE, [(*r, r.checksum(p), p) for r, p in pairs])
            self._kept += 1
            # A counter in the model shows by the second run, and a cache as a rule soon after.
            if self._kept.bit_count() == 1:
                self._owner.sign(self._database)
        self._made.update(point for record, point in pairs if record.message is not None)


def _one_run(outcome: Outcome, place: int, row: int) -> Outcome:
    if isinstance(outcome, Failure):
        return Failure(row, row + 1, outcome.message, outcome.error)
    values = [
        value[place] if np.ndim(value) > len(response.axes) else value
        for response, value in zip(outcome.layout, outcome.values, strict=True)
    ]
    return outcome._replace(start=row, stop=row + 1, values=values)
