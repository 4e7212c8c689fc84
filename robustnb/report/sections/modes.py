"""The principal components: which variables move together."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from robustnb._text import counted, percent
from robustnb.errors import InputError
from robustnb.plots.modes import draw_loadings, scree, strongest_loadings
from robustnb.report.markup import Html, note, tag
from robustnb.report.pictures import gallery, picture
from robustnb.report.sections.correlation import leading_variables
from robustnb.report.subject import Subject
from robustnb.robustness.modes import mode_sentence
from robustnb.robustness.pca import pca

_MOST_TOLD, _MOST_DRAWN = 5, 2


def section(subject: Subject) -> Iterator[Html]:
    names = leading_variables(subject)
    if len(names) < 2:
        raise InputError("Modes need two variables that vary.")
    result = pca(subject.usable, variables=names)
    subject.methods.append(
        (
            "Modes",
            "Principal components of the correlation matrix. A mode stands out if unrelated "
            "variables would give a smaller eigenvalue in 95 % of studies of this size.",
        )
    )
    count = int(result["stands_out"].sum())
    told = range(1, min(max(count, 1), _MOST_TOLD) + 1)
    share = percent(float(result["explained"][: len(told)].sum()))
    largest = "The largest carries" if len(told) == 1 else f"The largest {len(told)} carry"
    yield subject.outlier_warning("the modes")
    yield tag(
        "p",
        f"A mode is a group of variables that move together. {largest} {share} of the scatter "
        f"of {counted(result.sizes['variable'], 'variable')}.",
    )
    yield tag("ul", *(tag("li", mode_sentence(result, mode)) for mode in told))
    if count > _MOST_TOLD:
        yield note("rn.pca gives the further modes.")
    # Mode 0 is none, so that no bar is singled out.
    plot = replace(scree(result, 1), mode=0)
    caption = "The share of each mode in the scatter of all variables"
    drawn = told[: min(count, _MOST_DRAWN)]
    bars = sum(len(shown) + 1 for shown, _ in strongest_loadings(result, 1).values())
    height = max(0.7 + 0.16 * bars, 2.4)
    loadings = [
        picture(
            subject,
            partial(draw_loadings, result=result, mode=mode),
            f"The strongest loadings of mode {mode}. Bars on one side rise together.",
            "half",
            height,
        )
        for mode in drawn
    ]
    if len(loadings) == 1:
        yield gallery([picture(subject, plot.draw, caption, "half", height), *loadings])
    else:
        yield picture(subject, plot.draw, caption, "full", 2.3)
        yield gallery(loadings)
