"""Which plane through standard normal space to show."""

import numpy as np

from robustnb.plots.plane import Plane, plane_of_curvature, plane_of_inputs
from robustnb.reliability.design_point.result import SecondOrderResult
from robustnb.reliability.what_if import Case


def leading_pair(case: Case) -> tuple[str, str]:
    """The two most important inputs, in their own order; the same one twice if it is alone."""
    names = case.inputs.random_names
    shares = np.zeros(len(names)) if case.point is None else case.point.importance.values
    places = np.sort(np.argsort(-shares, kind="stable")[:2])
    return names[places[0]], names[places[-1]]


def chosen_plane(case: Case, kind: str, pair: tuple[str, str], physical: bool) -> tuple[Plane, str]:
    """The plane, and a remark on what it is."""
    point, count = case.point, len(case.inputs.random_names)
    if kind == "curvature" and isinstance(point, SecondOrderResult) and point.curvatures.size:
        direction = point.directions.values[np.argmax(np.abs(point.curvatures.values))]
        plane = plane_of_curvature(case.inputs, point.alpha.values, direction, point.distance)
        return plane, "the plane in which it bends most"
    remark = ""
    if kind == "curvature" and count > 1:
        remark = "the main curvature is not known until SORM has run"
    elif count > 2:
        remark = f"other inputs at {'their medians' if point is None else 'the design point'}"
    through = np.zeros(count) if point is None else point.u.values
    return plane_of_inputs(case.inputs, pair, through, physical), remark
