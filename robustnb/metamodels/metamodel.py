"""A fitted metamodel: a model like any other, which also knows how good it is."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr

from robustnb._text import counted, html_table, listing, number
from robustnb.errors import InputError, unknown_name
from robustnb.metamodels.cross_validation import cop, cop_interval
from robustnb.metamodels.regression import Array, Regression
from robustnb.metamodels.training import Training
from robustnb.models.evaluate import evaluate
from robustnb.models.model import Model
from robustnb.probability.arguments import real
from robustnb.samples.sample_set import OK, SAMPLE, build_sample_set, quantities, quantity_variable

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


class Predictor:
    """The function of the inputs that a metamodel is: all that another process needs."""

    def __init__(self, fits: Mapping[str, ResponseFit]) -> None:
        self.fits = dict(fits)

    def __call__(self, /, **inputs: Any) -> dict[str, Any]:
        arrays = dict(zip(inputs, np.broadcast_arrays(*inputs.values()), strict=True))
        shape = next(iter(arrays.values())).shape
        responses = {}
        for response, fit in self.fits.items():
            x = np.empty((int(np.prod(shape)), len(fit.inputs)))
            for place, name in enumerate(fit.inputs):
                x[:, place] = arrays[name].ravel()
            responses[response] = fit.regression.predict(x).reshape(shape)[()]
        return responses


class Metamodel(Model):
    """A fitted metamodel, as ``rn.metamodel`` returns it."""

    def __init__(
        self, training: Training, fits: Mapping[str, ResponseFit], warnings: Iterable[str] = ()
    ) -> None:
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
        values = [cop(self._training.y(name), fit.predicted) for name, fit in self._fits.items()]
        return self._over_responses("cop", values)

    @property
    def cop_interval(self) -> xr.DataArray:
        values = [cop_interval(self._training.y(n), f.predicted) for n, f in self._fits.items()]
        coords = {"response": list(self.responses), "bound": ["low", "high"]}
        return xr.DataArray(values, coords, ("response", "bound"), "cop_interval")

    @property
    def cod(self) -> xr.DataArray:
        values = [
            cop(self._training.y(name), fit.regression.predict(self._training.x(fit.inputs)))
            for name, fit in self._fits.items()
        ]
        return self._over_responses("cod", values)

    @property
    def predicted(self) -> xr.Dataset:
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
        return evaluate(self, samples, progress=False, rerun="all")

    def __repr__(self) -> str:
        lines = [f"  {name}: {kind}, CoP {quality}" for name, kind, quality, _ in self._rows()]
        return "\n".join([self._caption(), *lines])

    def _repr_html_(self) -> str:
        header = ("Response", "Metamodel", "CoP (95 % interval)", "Inputs")
        return html_table(header, self._rows(), caption=self._caption(), notes=self.warnings)

    def _caption(self) -> str:
        return f"Metamodel from {counted(self.runs.sizes[SAMPLE], 'run')}"

    def _rows(self) -> list[tuple[str, str, str, str]]:
        return [
            (name, fit.regression.description, number(value, 3), listing(self.used_inputs[name]))
            for (name, fit), value in zip(self._fits.items(), self.cop.values, strict=True)
        ]

    def _over_responses(self, name: str, values: list[float]) -> xr.DataArray:
        return xr.DataArray(values, {"response": list(self.responses)}, "response", name)

    def _keywords(self, inputs: Collection[str], curves: Collection[str] = ()) -> dict[str, str]:
        for name in self.inputs:
            if name not in inputs and any(name in used for used in self.used_inputs.values()):
                raise InputError(
                    f"The metamodel needs '{name}'. {unknown_name(name, inputs, 'input')}"
                )
        return {name: name for name in self.inputs if name in inputs}

    def _state(self) -> dict[str, Any]:
        """What a subclass adds to a saved file.

        Values may be arrays, JSON values, regressions, Datasets, DataArrays and DataFrames, also
        inside dicts, lists and tuples. ``_restore`` gets them back.
        """
        return {}

    @classmethod
    def _restore(
        cls,
        training: Training,
        fits: Mapping[str, ResponseFit],
        warnings: Iterable[str],
        state: dict[str, Any],
    ) -> Self:
        """Rebuild a saved metamodel. ``_state`` gives the further keywords of the constructor."""
        return cls(training, fits, warnings, **state)
