"""Exceptions and warnings."""

import difflib
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Any

__all__ = ["ConvergenceError", "InputError", "RobustnbWarning"]

_NAMES_LISTED = 8
_collected: ContextVar[list[str] | None] = ContextVar("collected_warnings", default=None)


class InputError(ValueError):
    """Something given to robustnb cannot be used. The message names the cause and the remedy."""


class ConvergenceError(RuntimeError):
    """A search did not converge. ``result`` holds its last state."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


class RobustnbWarning(UserWarning):
    """A doubt about a result. The same text stays in the result's ``warnings``."""


def warn(*messages: str) -> None:
    """Issue each message as a RobustnbWarning that points at the user's own line."""
    collected = _collected.get()
    if collected is not None:
        collected.extend(message for message in messages if message not in collected)
        return
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "robustnb":
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, RobustnbWarning, stacklevel=level)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Gather the messages of ``warn`` in a list instead of issuing them.

    Unlike ``warnings.catch_warnings`` this touches no global state, so it is safe in threads.
    """
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


def unknown_name(name: object, known: Iterable[str], what: str = "variable") -> InputError:
    """Build the error for a name that is not among ``known``, suggesting the nearest.

    >>> print(unknown_name("Forse", ["force", "length"], "input"))
    There is no input 'Forse'. Did you mean 'force'? Choose from 'force', 'length'.
    """
    names = list(known)
    folded = {candidate.casefold(): candidate for candidate in names}
    typed = str(name).casefold()[:200]
    holding = sorted((each for each in folded if len(typed) > 2 and typed in each), key=len)
    similar = difflib.get_close_matches(typed, folded, n=1, cutoff=0.8)
    nearest = similar or holding or difflib.get_close_matches(typed, folded, n=1, cutoff=0.5)
    message = f"There is no {what} {name!r:.200}."
    if nearest:
        message += f" Did you mean {folded[nearest[0]]!r}?"
    if names:
        rest = len(names) - _NAMES_LISTED
        listed = ", ".join(map(repr, names[:_NAMES_LISTED]))
        message += f" Choose from {listed}" + (f" and {rest} more." if rest > 0 else ".")
    return InputError(message)
