"""A guess at the roles of a table's columns, from their names, their values and their order."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from robustnb.samples.sample_set import Role

_RUN_NOUNS = (
    "run|sample|design|design point|dp|case|trial|test|experiment|exp|eval|evaluation|iteration|"
    "iter|sim|simulation|row|obs|observation|specimen|scenario|job|record|serial|point|"
    "realization|realisation|versuch|probe|lauf|essai|lfd"
)
_NUMBER_NOUNS = "no|nr|num|number|nummer|numero|numéro|index|idx|id|order"
_COUNTER = re.compile(
    rf"|#|№|n°|i|unnamed.*|(?:{_RUN_NOUNS})s? ?(?:#|{_NUMBER_NOUNS})?|(?:std )?(?:{_NUMBER_NOUNS})"
    r"|.* id|seed"
)
_CALENDAR = re.compile(r"year|yr|jahr|ann[ée]e|año|anno|date|datum|timestamp")
_FLAG = re.compile(r"tag|flag|status|censored|censoring|run ?out")
_IDENTIFIER = re.compile(r"name|label|comments?|remarks?|notes?|part|batch|lot|file|description")

_SAYS_RESPONSE = re.compile(
    r"(?:out|output|resp|response|result|obj|objective|constraint|qoi|target)s?(?: .*)?"
    r"|.* (?:op|output|response|result)(?: \d+)?|nln (?:in)?eq con.*|least sq term.*"
)
_SAYS_INPUT = re.compile(
    r"(?:in|inp|input|param|parameter|factor|feature)s? .*|(?:var|dv) \d+|input|.* (?:ip|input)"
)
_RESULT_WORDS = frozenset(
    """stress mises strain deflection displacement disp deformation mass weight volume cost
    safety life damage drag lift cd cl efficiency drop loss losses error max maximum peak rms
    reaction energy eigenfrequency buckling intrusion hic utilization utilisation out
    spannung verformung durchbiegung verschiebung masse gewicht contrainte flèche""".split()  # noqa: SIM905
)
_CAUSE_WORDS = frozenset(
    """thickness width height length radius diameter depth angle modulus young youngs poisson
    density rho load friction inlet ambient initial conductivity viscosity
    dicke breite höhe länge durchmesser modul last épaisseur largeur longueur""".split()  # noqa: SIM905
)

# Evidence is added up in rough log-odds that a column is a response. A split that leads the
# next best by less than this is a coin toss.
_CLEAR_LEAD = 0.5
# A column with at most this share of distinct values was set to levels, not computed.
_LEVEL_SHARE = 0.34
# Chance below which a dependence on the columns to the left is taken as real.
_SIGNIFICANCE = 1e-3
# Inputs are often correlated, but seldom is half of one's variance explained by the others.
_MOSTLY_EXPLAINED = 0.5
# The guess looks at so many rows and, for dependence, columns, to take no time to speak of.
_MOST_ROWS, _MOST_COLUMNS = 2000, 300


@dataclass(frozen=True)
class Guess:
    """The role of each column, what spoke for it, and whether another split is as likely."""

    roles: dict[str, Role]
    basis: str
    coin_toss: bool = False


def _words(name: str) -> str:
    """'maxStress_2' as 'max stress 2'."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[^\W\d])(?=\d)", " ", name)
    return " ".join(re.findall(r"[^\W_]+°?|[#№]", spaced.casefold()))


def names_an_identifier(name: str) -> bool:
    """Whether a column of this name may well mix numbers with text, as '12' and '12b'."""
    return bool(_COUNTER.fullmatch(_words(name)) or _IDENTIFIER.fullmatch(_words(name)))


def counts_up(values: NDArray[np.float64]) -> bool:
    """Whether the values are 0, 1, 2, ... or 1, 2, 3, ..."""
    return len(values) > 2 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def is_counter(name: str, values: NDArray[np.float64]) -> bool:
    """Whether a column only identifies or flags the runs. Its name and values must both say so."""
    words = _words(name)
    calendar, flag = _CALENDAR.fullmatch(words), _FLAG.fullmatch(words)
    if not (calendar or flag or _COUNTER.fullmatch(words)):
        return False
    present = values[np.isfinite(values)]
    if (present != np.round(present)).any():
        return False
    if calendar:
        return bool((present > 1000).all())
    distinct = len(np.unique(present))
    if flag:
        return distinct <= 3
    if words in ("", "i", "order", "index", "point"):
        # These could be quantities, so they must also look like a count, perhaps filtered.
        rising = words != "i" and bool((np.diff(present) > 0).all())
        complete = distinct == len(values) and present.min() >= 0
        return bool(complete and (rising or np.ptp(present) == distinct - 1))
    return distinct > len(present) / 2 or words.endswith(" id")


def guess_roles(columns: Mapping[str, NDArray[np.float64]]) -> Guess:
    """Trust names that state a role; else split the table into inputs and then responses."""
    names = list(columns)
    stated = _stated_roles(names)
    if len(names) == 1:
        return Guess({names[0]: stated.get(names[0], "response")}, "there being one column")
    if len(stated) == len(names):
        return Guess(stated, "the names")
    responses = [place for place, name in enumerate(names) if stated.get(name) == "response"]
    if responses:
        # What follows the named responses at the end of a table is more of the same.
        trailing = responses[0] > 0 and "input" not in map(stated.get, names[responses[-1] :])
        first = responses[0] if trailing else len(names)
        by_place = _split(names, first)
        return Guess(by_place | stated, "the names")

    evidence = _evidence(columns)
    evidence[[name in stated for name in names]] = -10
    # The score of a split is the evidence of all columns to its right.
    scores = np.cumsum(evidence[::-1])[::-1][1:]
    best = len(scores) - 1 - int(np.argmax(scores[::-1]))
    lead = scores[best] - np.delete(scores, best).max(initial=-np.inf)
    if stated and scores[best] < -5:
        others: dict[str, Role] = dict.fromkeys(names, "response")
        return Guess(others | stated, "the names")
    weak = lead < _CLEAR_LEAD or (scores[best] < -_CLEAR_LEAD and len(names) > 2)
    # A split just before the first name such as 'stress' is no coin toss, however few the runs.
    results = [bool(set(_words(name).split()) & _RESULT_WORDS) for name in names]
    return Guess(
        _split(names, best + 1) | stated,
        "the names, the values and the order of the columns",
        coin_toss=bool(weak) and not (results[best + 1] and not any(results[: best + 1])),
    )


def _split(names: list[str], first_response: int) -> dict[str, Role]:
    return {
        name: "input" if place < first_response else "response" for place, name in enumerate(names)
    }


def _stated_roles(names: list[str]) -> dict[str, Role]:
    words = [_words(name) for name in names]
    letters = "".join(w[0] if re.fullmatch(r"[xyz](?: \d+)?", w) else "-" for w in words)
    # In 'x, y, z', 'x, y, stress' or 'x1, y1, x2, y2' the letters are coordinates.
    textbook = re.fullmatch(r"[x-]*y*|y+[x-]*|x{2,}y+-*|-*y-*", letters) and letters != "xy-"
    stated: dict[str, Role] = {}
    for name, text, letter in zip(names, words, letters, strict=True):
        if _SAYS_INPUT.fullmatch(text) or (letter == "x" and (textbook or text != "x")):
            stated[name] = "input"
        elif _SAYS_RESPONSE.fullmatch(text) or (letter == "y" and textbook):
            stated[name] = "response"
    return stated


def _evidence(columns: Mapping[str, NDArray[np.float64]]) -> NDArray[np.float64]:
    """For each column, how much more it looks like a response than like an input."""
    count = len(next(iter(columns.values())))
    rows = np.linspace(0, count - 1, min(count, _MOST_ROWS)).astype(int)
    table = np.column_stack([values[rows] for values in columns.values()])
    evidence = _dependence(table)
    for place, name in enumerate(columns):
        words = set(_words(name).split())
        evidence[place] += 1.5 * (bool(words & _RESULT_WORDS) - bool(words & _CAUSE_WORDS))
        present = table[np.isfinite(table[:, place]), place]
        levels = np.unique(present)
        if len(present) < len(rows):
            evidence[place] += 2
        if len(levels) <= max(1, _LEVEL_SHARE * len(present)):
            evidence[place] = min(evidence[place], 1) - 2
        elif len(levels) > 3 and np.allclose(np.diff(levels), levels[1] - levels[0], atol=0):
            evidence[place] -= 2
    return evidence


def _dependence(table: NDArray[np.float64]) -> NDArray[np.float64]:
    """Evidence from an F test of each column's ranks on the ranks of the columns to its left."""
    from scipy.special import betainc

    evidence = np.zeros(table.shape[1])
    table = table[np.isfinite(table).all(axis=1)]
    count = len(table)
    basis = np.empty((count, 0))
    for place, values in enumerate(table.T):
        used = basis.shape[1]
        freedom = count - 1 - used
        if freedom < 2 or used > _MOST_COLUMNS:
            break
        ordered = np.sort(values)
        ranks = np.searchsorted(ordered, values) + np.searchsorted(ordered, values, "right")
        centred = ranks - ranks.mean()
        if not centred.any():
            continue
        rest = centred - basis @ (basis.T @ centred)
        unexplained = min(float(rest @ rest / (centred @ centred)), 1.0)
        chance = betainc(freedom / 2, used / 2, unexplained) if used else 1.0
        if chance < _SIGNIFICANCE:
            evidence[place] = 2 if unexplained < _MOSTLY_EXPLAINED else 0.25
        elif chance > 0.05:
            # Few runs cannot show a dependence, so its absence then says little.
            evidence[place] = -min(1.0, freedom / 10)
        if unexplained > 1e-9:
            basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
    return evidence
