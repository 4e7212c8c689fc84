"""The result of ``fit_field``."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from robustnb._text import counted, html_table, listing, number, percent, with_units
from robustnb.errors import InputError, warn
from robustnb.fields.estimation.empirical_modes import empirical_modes
from robustnb.fields.estimation.survey import Survey
from robustnb.fields.random_field import RandomField
from robustnb.probability.arguments import Floats
from robustnb.probability.distribution import Distribution
from robustnb.probability.field import Field, Terms
from robustnb.probability.normal import Normal
from robustnb.samples.advice import whole_number


@dataclass(frozen=True, eq=False, repr=False)
class FieldFit:
    """A random field as measurements show it. ``field()`` builds it on any points or mesh.

    ``marginal``, ``kernel``, ``smoothness``, ``length`` and ``rotation`` are arguments of
    ``RandomField``. The intervals are at 95 %, low and high; ``length_interval`` has a pair for
    each length. ``kernels``, ``families`` and ``homogeneity`` are the tables behind the choices.
    ``noise`` is the share of the variance without any correlation, and the values tell as much
    about the mean as ``effective_count`` independent ones.
    """

    marginal: Distribution
    kernel: str
    smoothness: float | None
    length: float | tuple[float, ...]
    rotation: float | Floats | None
    length_interval: tuple[float, float] | tuple[tuple[float, float], ...]
    mean_interval: tuple[float, float]
    std_interval: tuple[float, float]
    noise: float
    effective_count: float
    is_homogeneous: bool
    kernels: xr.Dataset
    families: xr.Dataset
    homogeneity: xr.Dataset
    warnings: tuple[str, ...]
    _survey: Survey

    def field(self, points: Any = None, **options: Any) -> RandomField:
        """The fitted field on ``points`` or a mesh, by default where it was measured.

        ``options`` are those of ``RandomField``, such as ``modes=``, and replace fitted values.
        """
        fitted = {key: getattr(self, key) for key in ("marginal", "kernel", "length", "rotation")}
        if options.get("kernel", self.kernel) == self.kernel:
            options = {"smoothness": self.smoothness} | options
        if points is None:
            mesh = self._survey.mesh
            points, options = mesh.nodes, {"cells": mesh.cells or None, "on": mesh.on} | options
        return RandomField(points, **fitted | options)

    def empirical_modes(self) -> xr.Dataset:
        """The modes of the parts themselves, which assume neither a kernel nor homogeneity.

        ``eigenvalue`` with its interval and ``explained`` are over ``mode``; ``shapes``, with
        Σ weights φ² = 1, also over ``point``; ``score`` holds each part's coefficients, of
        variance 1; ``mean`` and ``std`` are over ``point``. A point with a gap has NaN.
        """
        return empirical_modes(self._survey)

    def empirical_field(self, *, modes: int | None = None) -> Field:
        """A normal field for ``Inputs`` with the parts' own mean and first ``modes``, or all."""
        found, survey = self.empirical_modes(), self._survey
        count = found.sizes["mode"] if modes is None else whole_number("modes", modes)
        if count > found.sizes["mode"]:
            raise InputError(
                f"These {len(survey.scans)} parts show {counted(found.sizes['mode'], 'mode')}, "
                f"not {count:,}. Ask for fewer, or use field() for those of the fitted kernel."
            )
        if (gaps := np.flatnonzero(found["mean"].isnull())).size:
            raise InputError(
                f"The values at index {listing(gaps)} are missing in some part, so the field is "
                "not known there. Fill the gaps, or use field()."
            )
        if count > len(survey.scans) / 2:
            warn(
                f"{len(survey.scans)} parts are few for {counted(count, 'mode')}: a new part will "
                "have shapes that these lack, so the field scatters in too few ways. Compare "
                "with field()."
            )
        mean, std = found["mean"].values, math.sqrt(np.mean(found["std"].values ** 2))
        marginal = Normal(mean.mean(), std, units=survey.units, label=survey.label)
        loadings = (found["eigenvalue"] ** 0.5 * found["shapes"]).values[:count] / std
        offset, shift, scale = np.zeros_like(mean), mean - marginal.mean, np.ones_like(mean)
        return Field(marginal, Terms(survey.mesh.points, loadings, offset, shift, scale))

    def __repr__(self) -> str:
        rows = [f"  {name}: {text}" for name, text in self._rows()]
        return "\n".join([self._caption(), *rows, *(f"Warning: {w}" for w in self.warnings)])

    def _repr_html_(self) -> str:
        return html_table((), self._rows(), caption=self._caption(), notes=self.warnings)

    def _caption(self) -> str:
        points, parts = self._survey.values.shape
        return (
            f"Field fitted to {counted(points, 'point')} on {counted(parts, 'part')}, "
            "with 95 % intervals"
        )

    def _rows(self) -> list[tuple[str, str]]:
        marginal, units = self.marginal, self.marginal.units
        kernel = _with_rivals(self.kernels, "kernel")
        if self.smoothness is not None:
            kernel = kernel.replace("matern", f"matern, smoothness {self.smoothness:g}", 1)
        pairs = zip(np.ravel(self.length), np.reshape(self.length_interval, (-1, 2)), strict=True)
        rows = [
            ("distribution", _with_rivals(self.families, "family")),
            ("mean", _within(marginal.mean, self.mean_interval, units, marginal.std)),
            ("std", _within(marginal.std, self.std_interval, units)),
            ("kernel", kernel),
            ("length", listing(_within(length, ends) for length, ends in pairs)),
        ]
        if isinstance(self.rotation, float):
            rows.append(("rotation", f"{self.rotation:.0f}° from x towards y"))
        elif self.rotation is not None:
            rows.append(("directions", listing(self.rotation.round(2).tolist())))
        return [
            *rows,
            ("noise", f"{percent(self.noise)} of the variance"),
            ("homogeneous", "no test says otherwise" if self.is_homogeneous else "no"),
            ("worth", f"{number(self.effective_count, 2)} independent values, for the mean"),
        ]


def _within(value: float, ends: Any, units: str = "", resolution: float = 0.0) -> str:
    low, high = (number(end, 3, resolution=resolution) for end in ends)
    return f"{with_units(value, units, 3, resolution=resolution)} ({low} to {high})"


def _with_rivals(table: xr.Dataset, dim: str) -> str:
    best, *others = table[dim].values
    rivals = [name for name in others if table["plausible"].sel({dim: name})]
    return str(best) + (f" (or {listing(rivals)}: the data cannot tell)" if rivals else "")
