"""Long work in a thread, with progress and Cancel, while the page stays alive."""

import asyncio
import contextvars
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from html import escape
from typing import Any
from weakref import WeakSet

import ipywidgets

from robustnb.widgets.parts.browser import Markup, button
from robustnb.widgets.parts.layout import parts_of
from robustnb.widgets.parts.notice import Notice

Progress = Callable[[int, int], None]

# A job need not be a part of its widget, but its notice is.
_NOTICES_OF_STARTED_JOBS: WeakSet[Notice] = WeakSet()


class Job(Markup):
    """Shows the one piece of work that is running. Starting another cancels it."""

    def __init__(self, notice: Notice) -> None:
        super().__init__("rn-job", on_click=lambda _key: self.cancel())
        self._notice = notice
        self._cancelled = threading.Event()
        self._thread: threading.Thread | None = None
        self._deliver: Callable[[], None] = lambda: None

    def start(
        self,
        title: str,
        work: Callable[[Progress], Any],
        done: Callable[[Any], None],
        delay: float = 0,
    ) -> None:
        """Run ``work(progress)``, then hand its result to ``done`` on the caller's event loop.

        After Cancel, ``progress`` raises KeyboardInterrupt and ``done`` is never called. For the
        first ``delay`` seconds nothing runs and nothing shows.
        """
        self.cancel()
        _NOTICES_OF_STARTED_JOBS.add(self._notice)
        cancelled = self._cancelled = threading.Event()
        on_loop = _scheduler()
        ending: list[Callable[[], None]] = []

        def progress(finished: int, total: int) -> None:
            if cancelled.is_set():
                raise KeyboardInterrupt
            if total:
                self._paint(title, f' value="{100 * finished // total}" max="100"')
            else:
                self._paint(f"{title} {finished:,}" if finished else title, "")

        def deliver() -> None:
            if ending and not cancelled.is_set():
                self.html = ""
                self._notice.guard(ending.pop())()

        def run() -> None:
            try:
                if delay:
                    cancelled.wait(delay)
                    progress(0, 0)
                ending.append(partial(done, work(progress)))
            except KeyboardInterrupt:
                return
            except Exception as error:
                ending.append(partial(self._notice.report, error))
            on_loop(deliver)

        self._deliver = deliver
        if not delay:
            self._paint(title, "")
        self._thread = threading.Thread(target=run, daemon=True)
        self._thread.start()

    def show(self, title: str) -> None:
        """Show that work is going on which the caller does itself, and ends with ``cancel``."""
        self.html = f"<progress></progress>{escape(title)}"

    def cancel(self) -> None:
        self._cancelled.set()
        self.html = ""

    def wait(self) -> None:
        """Block until the work is over and ``done`` has been called."""
        if self._thread:
            self._thread.join()
            self._deliver()

    def _paint(self, title: str, share: str) -> None:
        self.html = f"<progress{share}></progress>{escape(title)}{button('cancel', 'Cancel')}"


def catch_up(widget: ipywidgets.Widget) -> None:
    """Send all of a widget again, if a job may have changed it while the page was loading.

    A page drops the changes that arrive after it has asked for the state of all widgets and
    before it has built them.
    """
    parts = parts_of(widget)
    if any(part in _NOTICES_OF_STARTED_JOBS for part in parts):
        for part in (*parts, widget):
            part.send_state()


def _scheduler() -> Callable[[Callable[[], None]], None]:
    """Call on the running event loop, so that widgets change between two gestures, not in one."""
    try:
        loop = asyncio.get_running_loop()
    except RuntimeError:
        return lambda action: action()
    context = contextvars.copy_context()

    def schedule(action: Callable[[], None]) -> None:
        with suppress(RuntimeError):  # The loop has closed, so nobody is looking.
            loop.call_soon_threadsafe(action, context=context)

    return schedule
