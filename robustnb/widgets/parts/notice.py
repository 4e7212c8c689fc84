"""Where a widget says what went wrong, since an exception in a callback would vanish."""

import functools
import logging
from collections.abc import Callable
from html import escape
from typing import ClassVar, ParamSpec

from robustnb.errors import ConvergenceError, InputError
from robustnb.widgets.parts.browser import Markup

_Arguments = ParamSpec("_Arguments")


class Notice(Markup):
    """One sentence about the last thing that failed; empty when all is well."""

    raise_unexpected: ClassVar[bool] = False  # tests switch this on

    def __init__(self) -> None:
        super().__init__()
        self.text = ""

    def show(self, text: str) -> None:
        self.text = text
        self.html = f'<div class="rn-error" role="alert">{escape(text)}</div>' if text else ""

    def report(self, error: Exception) -> None:
        if isinstance(error, InputError | ConvergenceError):
            self.show(str(error))
            return
        self.show(
            f"This step failed through a fault in robustnb ({type(error).__name__}: {error}). "
            "Your runs are unchanged."
        )
        if self.raise_unexpected:
            raise error
        logging.getLogger("robustnb").debug("A widget's callback failed", exc_info=error)

    def guard(self, action: Callable[_Arguments, object]) -> Callable[_Arguments, None]:
        """Wrap a callback so that its exception is shown here."""

        @functools.wraps(action)
        def guarded(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> None:
            self.show("")
            try:
                action(*args, **kwargs)
            except Exception as error:
                self.report(error)

        return guarded
