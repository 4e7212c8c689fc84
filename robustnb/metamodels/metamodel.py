"""A fitted metamodel: a model like any other, which also knows how good it is."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from robustnb._text import counted, html_table, listing, number
from robustnb.errors import InputError, unknown_name, warn
from robustnb.metamodels.coverage import Coverage
from robustnb.metamodels.cross_validation import cop, cop_interval
from robustnb.metamodels.polynomial import Polynomial
from robustnb.metamodels.regression import Array, Mean, Regression, standard_scale
from robustnb.metamodels.training import Training
from robustnb.models.evaluate import evaluate
from robustnb.models.model import Model
from robustnb.probability.arguments import real
from robustnb.samples.sample_set import (
    OK,
    SAMPLE,
    build_sample_set,
    quantities,
    quantity_variable,
    storage_key,
)

BOUNDS = ["low", "high"]


def checked_confidence(confidence: float) -> float:
    if not 0 < (level := real("confidence", confidence)) < 1:
        raise InputError(f"confidence= lies between 0 and 1, such as 0.95, not {level:g}.")
    return level


@dataclass(frozen=True)
class ResponseFit:
    """A regression on the columns ``inputs``, and its cross-validated prediction of each run."""

    regression: Regression
    inputs: tuple[str, ...]
    predicted: Array

    def matrix(self, inputs: Mapping[str, Any], shape: tuple[int, ...]) -> Array:
        """The regression's ``x``, from numbers or arrays that broadcast to ``shape``."""
        x = np.empty((*shape, len(self.inputs)))
        for place, name in enumerate(self.inputs):
            x[..., place] = inputs[name]
        return x.reshape(int(np.prod(shape)), len(self.inputs))

    def at(self, inputs: Mapping[str, Any]) -> Any:
        """The prediction, in the shape to which ``inputs`` broadcast."""
        shape = np.broadcast_shapes(*map(np.shape, inputs.values()))
        return self.regression.predict(self.matrix(inputs, shape)).reshape(shape)[()]


class Predictor:
    """The function of the inputs that a metamodel is: all that another process needs."""

    def __init__(self, fits: Mapping[str, ResponseFit]) -> None:
        self.fits = dict(fits)

    def __call__(self, /, **inputs: Any) -> dict[str, Any]:
        return {response: fit.at(inputs) for response, fit in self.fits.items()}


class Metamodel(Model):
    """A fitted metamodel, as ``rn.metamodel`` returns it. It is a model for every analysis.

    ``runs`` holds the runs that it learnt from, ``inputs`` and ``responses`` their names,
    ``used_inputs`` the inputs on which each response depends, and ``warnings`` its doubts.
    """

    def __init__(
        self, training: Training, fits: Mapping[str, ResponseFit], warnings: Iterable[str] = ()
    ) -> None:
        self._coverage = Coverage(training)
        columns = quantities(training.runs, "response")
        super().__init__(
            Predictor(fits),
            vectorized=True,
            units={name: columns[name].units for name in fits},
            labels={name: columns[name].label for name in fits},
        )
        self._training, self._fits = training, dict(fits)
        self.runs = training.runs
        self.inputs = training.inputs
        self.responses = tuple(fits)
        self.warnings = list(warnings)
        self.used_inputs = {
            response: tuple(name for name in self.inputs if name in fit.inputs)
            for response, fit in fits.items()
        }

    @property
    def cop(self) -> xr.DataArray:
        """The share of each response's variance that is predicted for runs left out of the fit."""
        values = [cop(self._training.y(name), fit.predicted) for name, fit in self._fits.items()]
        return self._over_responses("cop", values)

    @property
    def cop_interval(self) -> xr.DataArray:
        """The 95 % interval of the CoP."""
        values = [cop_interval(self._training.y(n), f.predicted) for n, f in self._fits.items()]
        coords = {"response": list(self.responses), "bound": BOUNDS}
        return xr.DataArray(values, coords, ("response", "bound"), "cop_interval")

    @property
    def cod(self) -> xr.DataArray:
        """The share that is reproduced for the fitted runs. It flatters: judge by the CoP."""
        values = [
            cop(self._training.y(name), fit.regression.predict(self._training.x(fit.inputs)))
            for name, fit in self._fits.items()
        ]
        return self._over_responses("cod", values)

    @property
    def noise(self) -> xr.DataArray:
        """The standard deviation of the runs about the fit, for polynomials and Kriging."""
        values = [_noise(fit.regression, self._training.y(n)) for n, fit in self._fits.items()]
        return self._over_responses("noise", values)

    @property
    def predicted(self) -> xr.Dataset:
        """Each of ``runs`` as the cross-validation predicted it."""
        variables = {
            name: quantity_variable(
                name,
                fit.predicted.copy(),
                "response",
                units=self.units[name],
                label=self.labels[name],
            )
            for name, fit in self._fits.items()
        }
        predicted = build_sample_set(variables, status=OK)
        return predicted.assign_coords({SAMPLE: self.runs[SAMPLE].values})

    def predict(self, samples: xr.Dataset) -> xr.Dataset:
        """A new sample set with the predicted responses. Inputs are found by name."""
        design = self._design(samples)[0]
        design.attrs = {key: value for key, value in design.attrs.items() if key != "warnings"}
        return evaluate(self, design, progress=False, rerun="all")

    def predict_std(self, samples: xr.Dataset) -> xr.Dataset:
        """The standard deviation of a new run about each prediction, with the noise."""
        return self._uncertainty(samples, lambda fit, x: fit.predict_std(x), (SAMPLE,))

    def predict_interval(self, samples: xr.Dataset, *, confidence: float = 0.95) -> xr.Dataset:
        """The bounds, over ``bound``, between which a new run lies with this probability."""
        level = checked_confidence(confidence)
        bound = "bound"
        while bound in self.responses:
            bound += "_"
        intervals = self._uncertainty(
            samples, lambda fit, x: np.column_stack(fit.predict_interval(x, level)), (SAMPLE, bound)
        )
        return intervals.assign_coords({bound: BOUNDS}).assign_attrs(confidence=level)

    def __call__(self, /, **inputs: Any) -> dict[str, Any]:
        names = self._taken(inputs)
        try:
            arrays = np.broadcast_arrays(*(np.asarray(inputs[name], dtype=float) for name in names))
        except (TypeError, ValueError) as error:
            raise InputError("Give each input as a number, or as arrays of one shape.") from error
        columns = dict(zip(names, arrays, strict=True))
        warn(*self._coverage.doubts(columns))
        return {response: fit.at(columns) for response, fit in self._fits.items()}

    def __repr__(self) -> str:
        lines = [f"  {name}: {kind}, CoP {quality}" for name, kind, quality, _ in self._rows()]
        return "\n".join([self._caption(), *lines, *(f"Warning: {w}" for w in self.warnings)])

    def _repr_html_(self) -> str:
        header = ("Response", "Metamodel", "CoP (95 % interval)", "Inputs")
        return html_table(header, self._rows(), caption=self._caption(), notes=self.warnings)

    def _caption(self) -> str:
        return f"Metamodel from {counted(self.runs.sizes[SAMPLE], 'run')}"

    def _rows(self) -> list[tuple[str, str, str, str]]:
        qualities = map(cop_text, self.cop.values, self.cop_interval.values)
        return [
            (name, fit.regression.description, quality, listing(self.used_inputs[name]))
            for (name, fit), quality in zip(self._fits.items(), qualities, strict=True)
        ]

    def _over_responses(self, name: str, values: list[float]) -> xr.DataArray:
        return xr.DataArray(values, {"response": list(self.responses)}, "response", name)

    def _keywords(self, inputs: Collection[str], curves: Collection[str] = ()) -> dict[str, str]:
        return {name: name for name in self._taken(inputs, curves)}

    def _doubts(self, inputs: Mapping[str, Any]) -> list[str]:
        return self._coverage.doubts(inputs)

    def _taken(self, inputs: Collection[str], curves: Collection[str] = ()) -> list[str]:
        needed = {name for used in self.used_inputs.values() for name in used}
        for name in self.inputs:
            if name in curves:
                raise InputError(f"The metamodel needs one number a run for '{name}', not a curve.")
            if name in needed and name not in inputs:
                raise InputError(
                    f"The metamodel needs '{name}'. {unknown_name(name, inputs, 'input')}"
                )
        return [name for name in self.inputs if name in inputs]

    def _design(self, samples: xr.Dataset) -> tuple[xr.Dataset, dict[str, Array], list[str]]:
        """The samples with the metamodel's own roles, the values that it takes, and its doubts."""
        available = quantities(samples)
        names = self._taken(available, [n for n, each in available.items() if not each.is_scalar])
        keys = [storage_key(name) for name in names]
        design = samples.drop_vars(list(map(storage_key, self.responses)), errors="ignore")
        design = design.assign({key: design[key].assign_attrs(role="input") for key in keys})
        columns = {name: available[name].values for name in names}
        return design, columns, self._coverage.doubts(columns)

    def _uncertainty(
        self, samples: xr.Dataset, of: Callable[[Regression, Array], Array], dims: tuple[str, ...]
    ) -> xr.Dataset:
        _, columns, doubts = self._design(samples)
        variables = {}
        for name, fit in self._fits.items():
            try:
                values = of(fit.regression, fit.matrix(columns, (samples.sizes[SAMPLE],)))
            except NotImplementedError:
                raise InputError(
                    f"The metamodel of '{name}' ({fit.regression.description}) does not tell the "
                    "uncertainty of single predictions. Use the kind 'kriging' or 'polynomial'."
                ) from None
            variables[storage_key(name)] = (dims, values, {"units": self.units[name]})
        warn(*doubts)
        return xr.Dataset(variables, {SAMPLE: samples[SAMPLE].values}, {"warnings": doubts})

    def _state(self) -> dict[str, Any]:
        """The further keywords of a subclass's constructor, for a saved file.

        Values may be arrays, JSON values and regressions, also inside dicts, lists and tuples.
        """
        return {}


def cop_text(value: float, interval: Array) -> str:
    """A CoP and its interval, with the digits that it takes to tell them from 1.

    >>> cop_text(0.8312, np.array([0.75, 0.887])), cop_text(0.9987, np.array([0.998, 0.9991]))
    ('0.83 (0.75 to 0.89)', '0.9987 (0.998 to 0.9991)')
    """
    middle, low, high = (number(round(v, 4), 4 if v > 0.99 else 2) for v in (value, *interval))
    return middle if np.isnan(value) else f"{middle} ({low} to {high})"


def _noise(regression: Regression, y: Array) -> float:
    from robustnb.metamodels.kriging.kriging import Kriging

    if isinstance(regression, Kriging):
        scale = regression.response_scale
        # Noise in the logarithm is a share of the response.
        size = np.hypot(*standard_scale(y)) if scale.knee[0] else 1.0
        return float(regression.noise * scale.spread[0] * size)
    if isinstance(regression, Polynomial):
        return regression.residual_std
    return regression.std if isinstance(regression, Mean) else np.nan
