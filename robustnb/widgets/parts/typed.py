"""Numbers that a user has typed into a field."""

import math

from robustnb.errors import InputError


def typed_number(text: str, what: str) -> float | None:
    """Read a field; an empty one gives None. ``what`` begins the message that refuses the rest.

    >>> typed_number(" 2.1e5 ", "The mean"), typed_number("", "The mean")
    (210000.0, None)
    """
    if not text.strip():
        return None
    try:
        value = float(text.replace("−", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(
            f"{what} must be a number with a decimal point, such as 2.5 or 3e-4, not {text!r}."
        )
    return value
