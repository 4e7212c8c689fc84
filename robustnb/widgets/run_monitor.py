"""A study that runs in the background, while the notebook stays usable."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import traitlets
import xarray as xr

from robustnb.errors import collect_warnings
from robustnb.models.evaluate import evaluate
from robustnb.models.journal.options import JournalOption, as_journal
from robustnb.models.model import as_model
from robustnb.models.watcher import Snapshot, Watcher, snapshot_of
from robustnb.plots.histogram import Histogram, histogram
from robustnb.samples.sample_set import (
    FAILED,
    OK,
    PENDING,
    Quantity,
    quantities,
    quantity_variable,
    run_numbers,
)
from robustnb.widgets.analysis_widget import AnalysisWidget
from robustnb.widgets.parts import run_status
from robustnb.widgets.parts.browser import Markup, button
from robustnb.widgets.parts.histogram_card import histogram_card
from robustnb.widgets.parts.job import Job

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_REPAINT_SECONDS = 0.3
_MOST_HISTOGRAMS = 12


class RunMonitor(AnalysisWidget):
    """Runs ``rn.evaluate`` in a thread, and shows counts, time left, histograms and failed runs.

    ``wait()`` returns the sample set when the study is over, and ``result`` is the set as of the
    last stop. With ``start=False`` nothing runs until ``resume()`` or the button.

    >>> import robustnb as rn
    >>> beam = rn.examples.beam()
    >>> w = rn.widgets.RunMonitor(beam.model, rn.sample(beam.inputs, 50, rng=1))
    >>> int(w.wait()["deflection"].count()), w.state
    (50, 'finished')
    """

    state = traitlets.Unicode(
        "stopped", read_only=True, help="'running', 'stopping', 'stopped' or 'finished'."
    )
    run = traitlets.Int(None, allow_none=True, help="The failed run whose log is open.")

    def __init__(
        self,
        model: Callable[..., Any],
        samples: xr.Dataset,
        *,
        executor: Executor | None = None,
        workers: int | None = None,
        journal: JournalOption = None,
        start: bool = True,
    ) -> None:
        self._model, self._given, self._runs = as_model(model), samples, samples
        self._failure: Exception | None = None
        self._snapshot = snapshot_of(samples)
        self._options: dict[str, Any] = {"executor": executor, "workers": workers}
        self._options["journal"] = as_journal(journal)
        self._watcher, self._page_of_failures = Watcher(self._take, _REPAINT_SECONDS), 0
        super().__init__()
        clicked = self._guard(self._clicked)
        self._job = Job(self._notice)  # not shown: its Cancel would drop the finished runs
        self._progress = Markup("rn-progress")
        self._buttons = Markup("rn-tools", on_click=clicked)
        self._cards = Markup("rn-grid rn-filling")
        self._failures = Markup("rn-failures", on_click=clicked)
        self._body.children = [self._progress, self._buttons, self._cards, self._failures]
        self._start()
        self._repaint_on("run", self._paint_failures)
        if start:
            self.resume()

    @property
    def counts(self) -> dict[str, int]:
        """The runs that are ``"ok"``, ``"failed"`` and ``"pending"`` at this moment."""
        return {status: self._snapshot.count(status) for status in (OK, FAILED, PENDING)}

    def cancel(self) -> None:
        """Stop, and keep the finished runs. Without workers the present run is finished first."""
        if self.state == "running":
            self._watcher.is_cancelled = True
            self._enter("stopping")

    def resume(self, *, retry_failed: bool = False) -> None:
        """Make the pending runs, and on request the failed ones again."""
        if self.state != "stopped" and not (self.state == "finished" and retry_failed):
            return
        rerun: Any = "failed" if retry_failed else "auto"
        watcher = self._watcher = Watcher(self._take, _REPAINT_SECONDS)

        def work(_progress: object) -> tuple[xr.Dataset | Exception, list[str]]:
            with collect_warnings() as notes:
                try:
                    options = {"progress": watcher, "rerun": rerun, **self._options}
                    return evaluate(self._model, self._runs, **options), notes
                except Exception as error:
                    return error, notes

        self._enter("running")
        self._job.start("", work, lambda ending: self._ended(*ending))

    def wait(self) -> xr.Dataset:
        """Block until the study stops, and return its sample set. An interrupt cancels it."""
        try:
            self._job.wait()
        except KeyboardInterrupt:
            self.cancel()
            self._job.wait()
        if self._failure is not None:
            raise self._failure
        return self._runs

    def close(self) -> None:
        if hasattr(self, "_watcher"):
            self._watcher.is_cancelled = True
        super().close()

    def _clicked(self, key: str) -> None:
        action, _, number = key.partition(":")
        if action == "cancel":
            self.cancel()
        elif action == "log":
            self.run = None if self.run == int(number) else int(number)
        elif action == "page":
            self._page_of_failures = int(number)
            self._paint_failures()
        else:
            self.resume(retry_failed=action == "retry")

    def _enter(self, state: str) -> None:
        self.set_trait("state", state)
        self._paint()

    def _take(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self._paint()

    def _ended(self, outcome: xr.Dataset | Exception, notes: list[str]) -> None:
        self._failure = outcome if isinstance(outcome, Exception) else None
        if isinstance(outcome, xr.Dataset):
            self._result = self._runs = outcome
            self._snapshot = snapshot_of(outcome)
        # The sentence and the list of failed runs say the rest.
        self._warnings = [n for n in notes if not run_status.is_shown_anyway(n)]
        self._enter("stopped" if self._failure or self._snapshot.count(PENDING) else "finished")
        self._paint_frame()
        if self._failure:
            raise self._failure

    def _compute(self) -> xr.Dataset:
        return self._runs

    def _paint(self) -> None:
        snapshot, is_busy = self._snapshot, self.state in ("running", "stopping")
        self._say(run_status.sentence(snapshot, self.state))
        self._progress.html = run_status.progress_bar(snapshot)
        buttons = [button("cancel", "Cancel")] if self.state == "running" else []
        if self.state == "stopped":
            title = "Start" if self._runs is self._given else "Resume"
            buttons.append(button("resume", title, style="rn-button rn-primary"))
        if not is_busy and snapshot.count(FAILED):
            buttons.append(button("retry", "Retry the failed runs"))
        self._buttons.html = "".join(buttons)
        self._cards.html = "".join(
            f'<div class="rn-card">{histogram_card(each, plot, *_moments(each), axis=True)}</div>'
            for each, plot in self._histograms()
        )
        self._paint_failures()

    def _paint_failures(self) -> None:
        self._failures.html = run_status.failures(
            self._snapshot, self._runs, self._page_of_failures, self.run
        )

    def _histograms(self) -> list[tuple[Quantity, Histogram]]:
        plots = []
        for name, values in list(self._snapshot.responses.items())[:_MOST_HISTOGRAMS]:
            if np.isfinite(values).any():
                texts = {"units": self._model.units, "label": self._model.labels}
                given: Any = {key: each.get(name, "") for key, each in texts.items()}
                variable = quantity_variable(name, values, "response", **given)
                quantity = Quantity(name, "response", variable)
                plots.append((quantity, histogram(quantity.title, values, np.isinf(values))))
        return plots

    def _draw(self, figure: "Figure") -> None:
        figure.suptitle(self.sentence)
        plots = self._histograms()
        columns = min(len(plots), 4) or 1
        rows = math.ceil(len(plots) / columns)
        figure.set_figheight(0.5 + 2.6 * rows)
        for place, (_, plot) in enumerate(plots, start=1):
            plot.draw(figure.add_subplot(rows, columns, place))

    def _numbers_shown(self) -> pd.DataFrame:
        snapshot, inputs = self._snapshot, quantities(self._runs, "input")
        return pd.DataFrame(
            {
                "sample": run_numbers(self._runs),
                **{name: each.values for name, each in inputs.items() if each.is_scalar},
                **snapshot.responses,
                "run_status": snapshot.status,
                "run_message": snapshot.messages,
            }
        )

    def _code_lines(self) -> list[str]:
        options = ", executor=executor" if self._options["executor"] else ""
        if workers := self._options["workers"]:
            options += f", workers={workers}"
        if journal := self._options["journal"]:
            options += f", journal={str(journal.path)!r}"
        return [f"w = rn.widgets.RunMonitor(model, samples{options})", "result = w.wait()"]


def _moments(quantity: Quantity) -> tuple[float, float, float]:
    values = quantity.values[np.isfinite(quantity.values)]
    mean, std = float(values.mean()), float(values.std(ddof=min(1, len(values) - 1)))
    return mean, std, std / abs(mean) if abs(mean) > std else math.nan
