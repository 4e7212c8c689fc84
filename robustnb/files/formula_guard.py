"""Keep text in a CSV file from being run as a formula, in a way that can be undone."""

import re

# Besides formulas, the guard covers blanks at either end, which a reader would strip.
_GUARDED_START = re.compile(r"'*[-=+@\s＝＋－＠]")
_GUARDED_END = re.compile(r"\s'*\Z")


def guarded(text: str, *, formulas: bool = True) -> str:
    """Put an apostrophe, the spreadsheets' mark for text, before what could start a formula.

    >>> guarded("=1+1"), guarded("a=1"), unguarded(guarded("'=1+1"))
    ("'=1+1", 'a=1', "'=1+1")
    """
    if _GUARDED_START.match(text) and (formulas or text[0] == "'" or text[0].isspace()):
        text = "'" + text
    return text + "'" if _GUARDED_END.search(text) else text


def unguarded(text: str) -> str:
    """Undo ``guarded``."""
    if text.endswith("'") and _GUARDED_END.search(text):
        text = text[:-1]
    return text[1:] if text.startswith("'") and _GUARDED_START.match(text) else text
