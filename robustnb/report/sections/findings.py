"""The first page: the limits, the results in a sentence each, and what ``rn.assess`` finds."""

from collections.abc import Iterator

from robustnb._text import percent
from robustnb.errors import InputError, warn
from robustnb.report.markup import Html, facts, left_out, note, span, stacked, table, tag, warning
from robustnb.report.pictures import anthill_picture, histogram_picture
from robustnb.report.sections.record import guessed_roles, planned_design
from robustnb.report.subject import Subject
from robustnb.robustness.exceedance import exceedance
from robustnb.robustness.finding import Finding

_MOST_FINDINGS, _MOST_PICTURES = 30, 6
_WITHOUT_PICTURE = ("too_few_runs", "duplicate_runs")


def section(subject: Subject) -> Iterator[Html]:
    if guess := guessed_roles(subject.runs):
        yield _doubt(f"{guess} All that follows rests on that.")
    if subject.limits:
        yield subject.attempt("The table of the limits", _limits(subject))
    if subject.headlines:
        yield tag("h3", "Results in brief")
        yield facts(subject.headlines)
    if subject.limits or subject.headlines:
        yield tag("h3", "What the runs show")
    # A limit that held has said all in the table.
    found = [each for each in subject.assessment if each.kind != "limit_held"]
    drawn: list[tuple[str, ...]] = []
    for finding in found[:_MOST_FINDINGS]:
        figure = Html()
        view = (*finding.view, *["with outliers"] * (finding.kind == "outliers"))
        is_new = finding.view and view not in drawn and finding.kind not in _WITHOUT_PICTURE
        if is_new and finding.severity != "low" and len(drawn) < _MOST_PICTURES:
            figure = _picture(subject, finding)
            drawn += [view] if figure else []
        badge = tag("span", finding.severity, css="badge")
        text = tag("div", tag("h4", badge, finding.title), tag("p", finding.message))
        yield tag("article", text, figure, css=f"finding {finding.severity}")
    yield left_out(len(found), _MOST_FINDINGS, "lesser finding", "rn.assess gives them all.")
    if not found:
        yield tag("p", "The checks found nothing to remark on in these runs.")
    if not subject.limits:
        yield note("No limits were given, so the runs were not judged against any.")


def _doubt(text: str) -> Html:
    """A warning that stands here, and in the list of them all."""
    warn(text)
    return warning(text)


def _limits(subject: Subject) -> Iterator[Html]:
    yield tag("h3", "Limits")
    rows = [_limit_row(subject, text) for text in subject.limits]
    yield table(("What goes wrong", "Verdict", "Runs", "Probability"), rows, "llrr")
    if planned_design(subject):
        yield _doubt(
            "These runs follow a design of experiments and are no random sample of the scatter. "
            "Their shares are therefore not the probabilities of the real product."
        )
    yield note(
        "The probability is the share of the runs, with its 95 % interval. It holds if the runs "
        "are a random sample of the real scatter. A limit that no run breaks may still be broken "
        "as often as the bound says."
    )


def _limit_row(subject: Subject, text: str) -> tuple[object, ...]:
    try:
        result = exceedance(subject.runs, text)
    except InputError as error:
        return text, stacked(tag("b", "not judged"), str(error)), "", ""
    unjudged = result.failed + result.undecided
    worst = f"{percent(result.worst_case)} if the {unjudged:,} without a result broke it"
    if result.count:
        verdict = tag("b", "exceeded", css="bad")
        chance = stacked(percent(result.probability), span(result.interval, percent))
    else:
        verdict = stacked(tag("b", "not exceeded"), "where there is a result" * bool(unjudged))
        chance = stacked(f"below {percent(result.upper_bound)}", "with 95 % confidence")
    count = f"{result.count:,} of {result.total:,}"
    return result.condition, verdict, count, stacked(chance, worst if unjudged else "")


def _picture(subject: Subject, finding: Finding) -> Html:
    outliers = finding.kind == "outliers"
    if len(finding.view) == 2:
        x, y = finding.view
        return anthill_picture(subject, x, y, finding.runs, outliers=outliers)
    if finding.kind != "failed_runs":
        return histogram_picture(subject, finding.view[0], finding.runs, outliers=outliers)
    # Failed runs show only between two inputs, and only a pattern in them is worth a picture.
    others = [name for name in subject.inputs if name not in finding.view]
    if finding.variables and others:
        return anthill_picture(subject, finding.view[0], others[0], finding.runs)
    return Html()
