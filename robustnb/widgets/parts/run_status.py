"""How far a study has come, and which runs have failed, as words and as HTML."""

import re
from html import escape

import numpy as np
import xarray as xr

from robustnb._text import counted, listing, with_units
from robustnb.models.watcher import Snapshot
from robustnb.samples.sample_set import FAILED, OK, PENDING, quantities, run_numbers
from robustnb.widgets.parts.browser import button, clipped, legend, pager

_FAILURES_A_PAGE = 6
_SAID_ELSEWHERE = re.compile(r"[\d,]+ of [\d,]+ runs? failed|Interrupted\.")


def is_shown_anyway(warning: str) -> bool:
    return _SAID_ELSEWHERE.match(warning) is not None


def sentence(snapshot: Snapshot, state: str) -> str:
    total, pending, failed = len(snapshot.status), snapshot.count(PENDING), snapshot.count(FAILED)
    text = f"{total - pending:,} of {counted(total, 'run')} done"
    text += f", of which {failed:,} failed." if failed else "."
    if state == "running":
        left = snapshot.seconds_left
        return f"{text} Running…" if left is None else f"{text} About {duration(left)} left."
    return text + {"stopping": " Stopping…", "stopped": " Not running."}.get(state, "")


def duration(seconds: float) -> str:
    """
    >>> duration(0.2), duration(200), duration(7500)
    ('1 s', '3 min', '2 h 5 min')
    """
    if seconds < 90:
        return f"{max(round(seconds), 1)} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"


def progress_bar(snapshot: Snapshot) -> str:
    ok, failed, pending = (snapshot.count(status) for status in (OK, FAILED, PENDING))
    total = max(len(snapshot.status), 1)
    bar = (
        f'<div role="progressbar" aria-valuenow="{ok + failed}" aria-valuemax="{total}">'
        f'<i style="width:{ok / total:.2%}"></i><i style="width:{failed / total:.2%}"></i></div>'
    )
    keys = legend(
        f'<b class="rn-runs">■</b> {ok:,} ok',
        f'<b class="rn-limit">▨</b> {failed:,} failed',
        f'<b class="rn-neutral">□</b> {pending:,} pending',
    )
    return f'{bar}<div class="rn-legend">{keys}</div>'


def failures(snapshot: Snapshot, runs: xr.Dataset, page: int, open_run: int | None) -> str:
    """The buttons ``log:<run>``, with the inputs and the whole message of ``open_run``."""
    places, numbers = np.flatnonzero(snapshot.status == FAILED), run_numbers(runs)
    if not places.size:
        return ""
    page = min(page, (len(places) - 1) // _FAILURES_A_PAGE)
    rows = []
    for place in places[page * _FAILURES_A_PAGE :][:_FAILURES_A_PAGE]:
        run, message = int(numbers[place]), str(snapshot.messages[place])
        inner = f"<b>Run {run}</b>{clipped(message.partition(chr(10))[0])}"
        rows.append(button(f"log:{run}", inner, style="rn-pair", pressed=run == open_run))
        if run == open_run:
            rows.append(f"<pre>{escape(_inputs(runs, place))}\n\n{escape(message)}</pre>")
    pages = pager(page, _FAILURES_A_PAGE, len(places), "Runs")
    return f"<h4>Failed runs<small>click one for its log</small>{pages}</h4>{''.join(rows)}"


def _inputs(runs: xr.Dataset, place: int) -> str:
    inputs = (each for each in quantities(runs, "input").values() if each.is_scalar)
    return listing((f"{q.name} = {with_units(q.values[place], q.units, 6)}" for q in inputs), 30)
