"""Writing a number into a field of an input file."""

import re

# CalculiX and Abaqus read no more of a field, and a float's repr may have 24 characters.
_LONGEST = 20
_MOST_DIGITS = 17
_FORMAT = re.compile(
    r"(?:[<>]?[+ ]?#?(?P<width>\d{1,3})?(?P<kind>(?:\.\d{1,2})?[eEfFgG]|d)|(?P<field>[1-9]\d?))?"
)


def is_format(text: str) -> bool:
    return _FORMAT.fullmatch(text) is not None


def formatted(value: float, form: str) -> str:
    """Write a finite ``value``, or raise a ``ValueError`` that says why the format cannot.

    >>> formatted(1 / 3, ""), formatted(-1e-5 / 3, ""), formatted(7e10 / 3, "8")
    ('0.3333333333333333', '-3.33333333333333e-6', '2.333e10')
    """
    parts = _FORMAT.fullmatch(form)
    assert parts is not None
    if not form:
        return _fitted(value, _LONGEST)
    if parts["field"]:
        return _fitted(value, int(form)).rjust(int(form))
    if parts["kind"] == "d" and value % 1:
        raise ValueError(f"{value!r} is no whole number. Use rn.Discrete, or the format .0f")
    text = format(int(value) if parts["kind"] == "d" else value, form)
    if (width := parts["width"]) and len(text) > int(width):
        raise ValueError(
            f"{text} overflows its {int(width)} characters. The format {int(width)} alone fits "
            "as many digits as there is room for"
        )
    return text


def _fitted(value: float, width: int) -> str:
    """The most exact text of at most ``width`` characters.

    It has a decimal point, without which Nastran sees an integer and Fortran may imply one.
    """
    if "." in (text := repr(value)) and len(text) <= width:
        return text
    candidates = []
    for digits in range(_MOST_DIGITS):
        mantissa, exponent = f"{value:#.{digits}e}".split("e")
        candidates.append(f"{mantissa}e{int(exponent)}")
    for decimals in range(min(width, _LONGEST)):
        fixed = re.sub(r"^(-?)0(?=\.\d)", r"\1", f"{value:#.{decimals}f}")
        if float(fixed) or not value:
            candidates.append(fixed)
    if not (fitting := [text for text in candidates if len(text) <= width]):
        raise ValueError(f"{value!r} does not fit into {width} characters. Widen the field")
    return min(fitting, key=lambda text: (abs(float(text) - value), len(text)))
