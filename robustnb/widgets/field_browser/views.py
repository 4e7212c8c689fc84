"""The values of each view, and the sentence that says what they mean."""

import numpy as np

from robustnb._text import counted, number, percent
from robustnb.fields.random_field import RandomField
from robustnb.plots.fields.layer import Layer
from robustnb.probability.arguments import Floats
from robustnb.widgets.field_browser.subject import Subject

View = tuple[Layer, str]

_BAND = 1.959964  # standard normal units to either side that hold 95 %


def realisation(subject: Subject, field: RandomField, coefficients: Floats, title: str) -> View:
    values = field.values(coefficients)
    layer = Layer(subject.name, subject.units, values, subject.span, band=_band(subject, field))
    low, high = layer.text(values.min()), layer.text(values.max())
    extent = f"is {low} everywhere" if low == high else f"runs from {low} to {high}"
    return layer, f"{title} {extent}. {held(field)}"


def mode(subject: Subject, field: RandomField, which: int) -> View:
    layer = mode_layer(subject, field, which)
    strongest = int(np.abs(layer.values).argmax())
    return layer, (
        f"Mode {which} holds {percent(field.explained.values[which - 1])} of the variance. One "
        f"standard deviation of it moves {_called(subject)} by up to "
        f"{layer.text(abs(layer.values[strongest]))}, at {subject.body.place(strongest)}."
    )


def mode_layer(subject: Subject, field: RandomField, which: int) -> Layer:
    """Half the change from a coefficient of -1 to one of +1: the shape, in the field's units."""
    low, high = field.values(np.outer([-1, 1], np.arange(1, field.modes + 1) == which))
    return Layer(f"change of {subject.name}", subject.units, (high - low) / 2, signed=True)


def lost(subject: Subject, field: RandomField) -> View:
    shares = field.lost_at_points.values
    worst = int(shares.argmax())
    return Layer("variance left out", "%", 100 * shares, (0.0,)), (
        f"{held(field)} Most is left out at {subject.body.place(worst)}: {percent(shares[worst])}."
    )


def design(subject: Subject) -> View:
    result, field = subject.design, subject.given
    assert result is not None
    values = result.design_fields[subject.name].values
    layer = Layer(subject.name, subject.units, values, band=_band(subject, field))
    median = field.values(np.zeros(field.modes))
    moved = int(np.abs(values - median).argmax())
    opening = (
        f"The likeliest way to {result.failure} (β = {number(result.distance, 3)})"
        if result.converged
        else "The search did not converge. At its last point"
    )
    return layer, (
        f"{opening}: {subject.name} is {layer.text(values[moved])} at "
        f"{subject.body.place(moved)}, where its median is {layer.text(median[moved])}. The field "
        f"has {percent(round(subject.at_design_point('importance').sum(), 6))} of the importance."
    )


def held(field: RandomField) -> str:
    verb = "holds" if field.modes == 1 else "hold"
    share = percent(round(1 - field.lost, 4))
    restored = ", scaled up to all of it" if field._recipe.restore_variance else ""
    return f"{counted(field.modes, 'mode')} {verb} {share} of the variance{restored}."


def _called(subject: Subject) -> str:
    return "the field" if subject.name == "field" else subject.name


def _band(subject: Subject, field: RandomField) -> tuple[str, Floats, Floats] | None:
    if len(subject.body.axes) > 1:
        return None
    terms = field._terms
    normal = terms.offset + np.outer([-_BAND, _BAND], np.linalg.norm(terms.loadings, axis=0))
    low, high = terms.shift + terms.scale * field.marginal.from_standard(normal)
    return "95 % of realisations", low, high
