"""Progress of long work: a tqdm bar in a notebook or a terminal, or the caller's own function."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from robustnb.errors import InputError

Progress = Callable[[int, int], object]

# Work that is over sooner needs no bar, and does not pay for importing tqdm.
_QUIET_SECONDS = 1.0


@contextmanager
def reporting(
    progress: bool | Progress | None,
    *,
    is_budget: bool = False,
    title: str = "Running the model",
    unit: str = "run",
) -> Iterator[Progress | None]:
    """Turn a ``progress=`` option into a function of the runs done and the runs in all.

    A total of 0 means that it is not known. With ``is_budget`` the work may be complete
    before the total is reached, and the bar then ends full.
    """
    if callable(progress):
        yield progress
        return
    if progress not in (True, False, None):
        raise InputError("progress= must be True, False or a function of (done, total).")
    quiet_until = time.monotonic() + _QUIET_SECONDS
    bar: Any = None

    def show(done: int, total: int) -> None:
        nonlocal bar
        if bar is not None:
            bar.update(done - bar.n)
        elif done != total and time.monotonic() >= quiet_until:
            from tqdm.auto import tqdm

            bar = tqdm(total=total or None, initial=done, desc=title, unit=unit)

    try:
        yield show if progress else None
        if bar is not None and is_budget:
            bar.total = bar.n
            bar.refresh()
    finally:
        if bar is not None:
            bar.close()
