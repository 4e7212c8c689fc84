"""Runs as rows of the journal. Numbers are little-endian doubles, so no digit is lost."""

import json
import math
import zlib
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from robustnb.models.journal.database import Database
from robustnb.models.journal.descriptions import Damaged, parsed
from robustnb.models.responses import Axis, Layout, Response, not_finite
from robustnb.models.tasks import Failure, Outcome, Success

DOUBLE = "<f8"


class Record(NamedTuple):
    """A finished run has ``layout`` and ``responses``, or a ``message``. A pending one has none."""

    layout: int | None = None
    responses: bytes | None = None
    message: str | None = None

    def checksum(self, point: bytes) -> int:
        return zlib.crc32(self.responses or b"", zlib.crc32(point))


class Records:
    """Turns outcomes into records and back, and keeps the table of layouts."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._numbers: dict[Layout, int] = {}
        self._layouts: dict[int, Layout] = {}

    def of(self, outcome: Outcome) -> Iterator[Record]:
        """One record for each run of the outcome. Call it within a transaction."""
        count = outcome.stop - outcome.start
        if isinstance(outcome, Failure):
            # SQLite takes only valid text, and a file name in a message need not be that.
            yield from [Record(message=outcome.message.encode(errors="replace").decode())] * count
            return
        number, layout = self._number(outcome.layout), outcome.layout
        blocks = [
            np.broadcast_to(values, (count, *response.shape))
            for response, values in zip(layout, outcome.values, strict=True)
        ]
        matrix = np.hstack([block.reshape(count, -1) for block in blocks], dtype=DOUBLE)
        for row, is_finite in enumerate(np.isfinite(matrix).all(axis=1).tolist()):
            if is_finite:
                yield Record(number, matrix[row].tobytes())
            else:
                bad = next(i for i, block in enumerate(blocks) if not np.isfinite(block[row]).all())
                yield Record(message=not_finite(layout[bad].name, blocks[bad][row]))

    def outcome(self, record: Record, row: int) -> Outcome:
        """A finished record as the outcome of the run in place ``row``."""
        if record.layout is None or record.responses is None:
            return Failure(row, row + 1, str(record.message))
        layout, numbers = self._layout(record.layout), np.frombuffer(record.responses, DOUBLE)
        if len(numbers) != sum(math.prod(response.shape) for response in layout):
            raise Damaged("the responses of a run do not match their description")
        values, start = [], 0
        for response in layout:
            part = numbers[start : (start := start + math.prod(response.shape))]
            values.append(part.reshape(response.shape) if response.axes else float(part[0]))
        return Success(row, row + 1, layout, values)

    def _number(self, layout: Layout) -> int:
        if layout not in self._numbers:
            text, execute = json.dumps(layout, default=_tick_to_json), self._database.execute
            execute("INSERT OR IGNORE INTO layouts (json) VALUES (?)", (text,))
            found = execute("SELECT id FROM layouts WHERE json = ?", (text,))
            self._numbers[layout] = found.fetchone()[0]
        return self._numbers[layout]

    def _layout(self, number: int) -> Layout:
        if number not in self._layouts:
            found = self._database.execute("SELECT json FROM layouts WHERE id = ?", (number,))
            self._layouts[number] = tuple(
                Response(name, tuple(_axis(*axis) for axis in axes), units, label)
                for name, axes, units, label in parsed((found.fetchone() or [None])[0], "layout")
            )
        return self._layouts[number]


def checked(point: bytes, run: int, stored: list[Any]) -> Record | None:
    """The record from a row's ``layout, responses, message, checksum``; None if it is pending."""
    record, checksum = Record(*stored[:3]), stored[3]
    if record == Record() and checksum is None:
        return None
    is_sound = isinstance(point, bytes) and isinstance(record.responses, bytes | None)
    if not is_sound or record.checksum(point) != checksum:
        raise Damaged(f"the numbers of run {run} do not match their checksum")
    return record


def _tick_to_json(tick: Any) -> Any:
    if isinstance(tick, datetime):
        return {"time": tick.isoformat()}
    if isinstance(tick, timedelta):
        return {"nanoseconds": pd.Timedelta(tick).value}
    return tick.item() if isinstance(tick, np.generic) else str(tick)


def _axis(size: int, name: str | None, ticks: list[Any] | None, units: str) -> Axis:
    def tick(value: Any) -> Any:
        if isinstance(value, list):  # JSON has no tuples.
            return tuple(map(tick, value))
        if not isinstance(value, dict):
            return value
        return (
            pd.Timestamp(value["time"]) if "time" in value else pd.Timedelta(value["nanoseconds"])
        )

    if ticks is not None and len(ticks) != size:
        raise Damaged("a curve has lost coordinates")
    try:
        return Axis(size, name, None if ticks is None else tuple(map(tick, ticks)), units)
    except (KeyError, TypeError, ValueError) as error:
        raise Damaged("the times of a curve cannot be read") from error
