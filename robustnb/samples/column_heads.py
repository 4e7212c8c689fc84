"""Column heads such as 'force [kN]': a name and its units."""

import re

_SYMBOL = (
    r"(?:[fpnuµμmcdhkKMGT]?(?:m|g|s|A|K|mol|N|Pa|J|W|Wh|V|Hz|Ohm|ohm|Ω|F|H|T|C|S|L|l|bar|rad|eV|Nm"
    r"|Nmm|VA|Ah|t)|°[CFK]?|deg ?[CFK]?|degrees?|%|‰|ppm|dBA?|rpm|rev|min|h|hr|d|yr|sec|in|inch|ft"
    r"|mil|mph|lb[fms]?|kgf|kips?|[kM]si|psi|atm|hp|BTU|gal|cycles|USD|EUR|[$€£]|1|-"
    r"|(?:second|minute|hour|day|month|year|mile|meter|metre)s?|(?i:mpa|gpa|kpa|kn|kg|hz|mm))"
)
_FACTOR = rf"\(?{_SYMBOL}(?:(?:\^|\*\*)?[-⁻]?[\d²³¹⁴]+)?\)?"
_UNITS = re.compile(rf"{_FACTOR}(?:(?: ?[/*·.-] ?| ){_FACTOR}){{0,5}}")
_SQUARE = re.compile(r"(.*?\S)(\s*)\[((?:[^\[\]]|\[[^\[\]]*\])*)\]", re.DOTALL)
_ROUND = re.compile(r"(.*?\S)(\s*)\(((?:[^()]|\([^()]*\))+)\)", re.DOTALL)
# Longer texts are prose, and would make the patterns slow.
_LONGEST_UNITS, _LONGEST_HEAD = 24, 2000


def is_units(text: str) -> bool:
    """Whether a text is made of well-known unit symbols, as 'kg/m^3' is and 'left' is not."""
    return len(text) <= _LONGEST_UNITS and text != "min" and bool(_UNITS.fullmatch(text))


def split_head(head: str, *, round_brackets: bool | None = None) -> tuple[str, str]:
    """Split a head into its name and units.

    Round brackets hold units if they look so, or as ``round_brackets`` says.

    >>> split_head("force [kN]"), split_head("Pressure drop (Pa)")
    (('force', 'kN'), ('Pressure drop', 'Pa'))
    >>> split_head("x[0]"), split_head("stress (left)"), split_head("u(t)")
    (('x[0]', ''), ('stress (left)', ''), ('u(t)', ''))
    """
    if len(head) > _LONGEST_HEAD:
        return head, ""
    if head.endswith("]") and (match := _SQUARE.fullmatch(head)):
        name, blank, units = match.groups()
        if blank or not re.fullmatch(r"[\d, ]*|.*=.*", units):
            # Without round brackets the head is from join_head, whose names keep their blanks.
            return name + (blank[:-1] if round_brackets is False else ""), units.strip()
    elif head.endswith(")") and round_brackets is not False and (match := _ROUND.fullmatch(head)):
        name, blank, units = match.groups()
        argument = units.isdigit() or (not blank and len(units) == 1 and len(name) < 4)
        if (round_brackets and blank) or (is_units(units) and not argument):
            return name, units
    return head, ""


def join_head(name: str, units: str) -> str:
    """The head that ``split_head`` without round brackets takes apart again.

    >>> join_head("force", "kN"), join_head("gap [left]", "")
    ('force [kN]', 'gap [left] []')
    """
    if units or split_head(name, round_brackets=False)[0] != name:
        return f"{name} [{units}]"
    return name
