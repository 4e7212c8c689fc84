"""The correlation matrix of the variables that matter, and their strongest pairs."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Literal, cast

import pandas as pd
import xarray as xr

from robustnb._text import counted
from robustnb.errors import InputError
from robustnb.plots.matrix import Matrix
from robustnb.report.markup import Html, left_out, note, span, table, tag
from robustnb.report.pictures import anthill_picture, gallery, picture
from robustnb.report.subject import NOTABLE, Subject
from robustnb.robustness.correlation import correlation
from robustnb.robustness.ranking import ranked_pairs

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MATRIX, _MATRIX_RESPONSES = 20, 8
_LETTER = 0.065  # inches
_MOST_PAIRS, _MOST_PICTURES = 12, 6
# Memory grows with the square of the number of variables.
_MOST_OF_A_ROLE = 500


def leading_variables(subject: Subject) -> list[str]:
    """The variables that vary; of a very wide table, those that matter most."""
    return subject.in_order(subject.inputs[:_MOST_OF_A_ROLE] + subject.responses[:_MOST_OF_A_ROLE])


def section(subject: Subject) -> Iterator[Html]:
    names = leading_variables(subject)
    if len(names) < 2:
        raise InputError("A correlation needs two variables that vary.")
    result = correlation(subject.usable, variables=names)
    across = bool(subject.inputs and subject.responses)
    ranks = correlation(subject.usable, "spearman", variables=names)
    pairs = _notable_pairs(result, ranks, across)
    yield subject.outlier_warning("Pearson's r, but hardly Spearman's")
    kind = "of an input and a response" if across else "of variables"
    strong = f"beyond chance, with a coefficient of {NOTABLE} or more in size"
    if len(pairs):
        verb = "correlates" if len(pairs) == 1 else "correlate"
        yield tag("p", f"{counted(len(pairs), 'pair')} {kind} {verb} {strong}.")
    else:
        yield tag("p", f"No pair {kind} correlates {strong}. A curved relation may still exist.")
    if len(names) < (varying := len(subject.inputs) + len(subject.responses)):
        yield note(f"Of {varying:,} variables, the {len(names):,} that matter most were compared.")
    yield _matrix(subject, result, varying)
    subject.methods.append(
        (
            "Correlation",
            "Pearson's and Spearman's coefficients, with Fisher's interval, widened for heavy "
            "tails. Each pair is judged by itself, so up to one unrelated pair in twenty passes.",
        )
    )
    if not len(pairs):
        return
    # The strongest tie of each response goes before the second of any, leading responses first.
    turn = pairs.groupby("y", sort=False).cumcount()
    rank = pairs["y"].map({name: place for place, name in enumerate(subject.responses)})
    keys = pd.DataFrame({"turn": turn, "rank": rank})
    by_turns = pairs.loc[keys.sort_values(["turn", "rank"], kind="stable").index]
    yield tag("h3", "The strongest pairs")
    yield _pairs_table(by_turns[:_MOST_PAIRS].sort_index(), (result, ranks), across)
    yield note(
        "Pearson's r measures a straight relation, and Spearman's any that only rises or only "
        "falls. Small print: 95 % confidence intervals."
    )
    remedy = "The table favours the strongest pair of each response; rn.correlation gives all."
    yield left_out(len(pairs), _MOST_PAIRS, "pair", remedy)
    shown = by_turns[:_MOST_PICTURES].sort_index()[["x", "y"]].values
    yield gallery(anthill_picture(subject, x, y, outliers=False) for x, y in shown)


def _notable_pairs(pearson: xr.Dataset, spearman: xr.Dataset, across: bool) -> pd.DataFrame:
    """The pairs that are notable by either coefficient, with both, strongest first."""
    kinds: Literal["input-response", "all"] = "input-response" if across else "all"
    both = [ranked_pairs(each, NOTABLE, kinds=kinds) for each in (pearson, spearman)]
    pairs = pd.concat(each[each["significant"]] for each in both)
    pairs = pairs.sort_values("r", key=abs, ascending=False, kind="stable")
    return pairs[["x", "y"]].drop_duplicates().reset_index(drop=True)


def _matrix(subject: Subject, result: xr.Dataset, varying: int) -> Html:
    responses = subject.responses[: max(_MATRIX_RESPONSES, _MATRIX - len(subject.inputs))]
    inputs = subject.inputs_for(responses)[: _MATRIX - len(responses)]
    names = subject.in_order(inputs + responses)
    part = result.sel(row=names, column=names)
    matrix = Matrix(names, len(inputs), part["r"].values, doubtful=~part["significant"].values)

    def draw(axes: "Axes") -> None:
        matrix.draw(axes, "Pearson's r")
        # The usual layout lets the labels of square axes slip out of the picture.
        cast("Figure", axes.figure).set_layout_engine("compressed")
        for text in axes.texts:
            text.set_fontsize(min(9, 135 / matrix.size))

    caption = "The correlation matrix"
    if len(names) < varying:
        caption += f" of the {len(names)} variables that matter most, out of {varying:,}"
    if inputs and responses:
        caption += ", with the inputs before the grey lines and the responses after them"
    caption += ". A dot or brackets mark a coefficient that could be zero."
    labels = _LETTER * min(max(map(len, names)), 24)
    height = min(1.6 + 0.3 * len(names) + labels, 5.7)
    return picture(subject, draw, caption, "wide" if height > 3.7 else "half", height)


def _pairs_table(pairs: pd.DataFrame, results: Iterable[xr.Dataset], across: bool) -> Html:
    rows = [[y, x] for x, y in pairs.values]
    for result in results:
        for row in rows:
            cell = result.sel(row=row[0], column=row[1])
            row += [_r(float(cell["r"])), tag("small", span(cell["interval"].values, _r))]
    roles = ("Response", "Input") if across else ("Variable", "With")
    return table((*roles, "Pearson's r", "", "Spearman's r", ""), rows, "llrlrl")


def _r(value: float) -> str:
    return f"{value:z.{3 if abs(value) > 0.99 else 2}f}".replace("-", "−")
