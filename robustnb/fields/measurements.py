"""Values measured on the part, and what they settle of the normal field under it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from robustnb._text import listing, number
from robustnb.errors import InputError
from robustnb.fields.mesh import coordinates
from robustnb.probability.arguments import Floats, float_array
from robustnb.probability.distribution import Distribution

_MOST_MEASUREMENTS = 4000
# A value this many standard normal units out has a probability of 6e-7.
_UNLIKELY = 5.0
# The slope of the marginal transformation is taken over this step in standard normal units.
_STEP = 1e-3


@dataclass(frozen=True)
class Measurements:
    """``values`` at ``points``, with errors whose standard deviation is ``noise``."""

    points: Floats
    values: Floats
    noise: Floats

    def joined(self, other: "Measurements | None") -> "Measurements":
        """These measurements after the ``other`` ones."""
        if other is None:
            return self
        pairs = zip(vars(other).values(), vars(self).values(), strict=True)
        return Measurements(*map(np.concatenate, pairs))

    def standardised(
        self, marginal: Distribution, points: Floats, shift: Floats, scale: Floats
    ) -> tuple[Floats, Floats, list[str]]:
        """The values and their noise in standard normal units, and the doubts about them.

        ``shift`` and ``scale`` at the nearest of the field's ``points`` hold for a measurement.
        """
        if len(self.values) > _MOST_MEASUREMENTS:
            raise InputError(
                f"A field takes up to {_MOST_MEASUREMENTS:,} measurements, not "
                f"{len(self.values):,}. Thin them out to a few for each correlation length."
            )
        distances, nearest = KDTree(points, balanced_tree=False).query(self.points)
        z = marginal.to_standard((self.values - shift[nearest]) / scale[nearest])
        if (wrong := np.flatnonzero(~np.isfinite(z))).size:
            raise InputError(
                f"The measured value {number(self.values[wrong[0]])} (index {wrong[0]}) is one "
                f"that {marginal!r} cannot give. Check its units, or choose another marginal."
            )
        slope = (marginal.from_standard(z + _STEP) - marginal.from_standard(z - _STEP)) / _STEP / 2
        noise = self.noise / np.maximum(slope * scale[nearest], np.finfo(float).tiny)
        notes = []
        if (far := np.flatnonzero(np.abs(z) > _UNLIKELY)).size:
            notes.append(
                f"The measured values at index {listing(far)} are all but impossible under "
                f"{marginal!r}. Check their units, and the marginal."
            )
        if (outside := np.flatnonzero(distances > np.ptp(points, axis=0).max())).size:
            notes.append(
                f"The measured points at index {listing(outside)} lie far outside the mesh. "
                "Check that they have its units and its origin."
            )
        return z, noise, notes


def as_measurements(points: Any, values: Any, noise: Any, dimension: int) -> Measurements:
    """Check what a user has measured."""
    given = np.array(float_array("The measured values", values), ndmin=1)
    places = float_array("The measured points", points)
    if given.size == 1 and places.size == dimension:
        places = places.reshape(1, dimension)
    places = coordinates(places, "The measured points")
    if places.shape[1] != dimension or given.shape != (len(places),):
        raise InputError(
            f"Give a point with {dimension} coordinates for each measured value. The points have "
            f"the shape {places.shape}, and the values {given.shape}."
        )
    if (wrong := np.flatnonzero(~np.isfinite(given))).size:
        raise InputError(f"The measured values at index {listing(wrong)} are missing. Drop them.")
    errors = float_array("noise", noise)
    if errors.shape not in ((), given.shape) or not (np.isfinite(errors) & (errors >= 0)).all():
        raise InputError(
            "noise is the standard deviation of the error of a measurement: one number that is "
            "not negative, or one for each value."
        )
    return Measurements(places, given, errors + np.zeros(len(given)))
