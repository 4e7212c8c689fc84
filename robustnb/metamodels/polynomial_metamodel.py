"""What only a polynomial can tell: its coefficients and its analysis of variance."""

import numpy as np
import xarray as xr
from scipy.special import fdtrc

from robustnb.errors import InputError
from robustnb.metamodels.coefficient_table import chosen_response, coefficient_table
from robustnb.metamodels.metamodel import Metamodel
from robustnb.metamodels.polynomial import Polynomial
from robustnb.metamodels.terms import term_names


class PolynomialMetamodel(Metamodel):
    """A metamodel of the kind "polynomial".

    Its intervals and tests take the errors as independent and normal with one variance, and the
    terms as given: after stepwise selection they are too confident.

    >>> import pandas as pd, robustnb as rn
    >>> table = pd.DataFrame({"F": [1, 2, 3, 4, 5], "u": [2.1, 3.9, 6.2, 7.8, 10.1]})
    >>> line = rn.metamodel(rn.from_dataframe(table, responses=["u"]), "polynomial", degree=1)
    >>> line.coefficients()["coefficient"].to_series().round(2).to_dict()
    {'1': 0.05, 'F': 1.99}
    """

    @property
    def adjusted_cod(self) -> xr.DataArray:
        """1 - (N - 1) / (N - p) · (1 - CoD), for N runs and p terms."""
        factors = [
            (len(fit.predicted) - 1) / fit.regression.freedom
            if isinstance(fit.regression, Polynomial) and fit.regression.freedom
            else np.nan
            for fit in self._fits.values()
        ]
        return (1 - (1 - self.cod) * factors).rename("adjusted_cod")

    def coefficients(
        self, response: str | None = None, *, confidence: float = 0.95, joint: bool = False
    ) -> xr.Dataset:
        """``coefficient``, ``std_error``, ``interval`` and ``p_value`` over ``term``.

        All are in physical units, and Cov(β) = s² (PᵀP)⁻¹. The term "1" is the constant.
        With ``joint``, the intervals hold all at once, and ``covariance`` gives their ellipsoid.
        """
        response, polynomial = self._polynomial(response)
        terms, values, root = polynomial.physical()
        # The fit holds its inputs sorted by name, but the user reads them in the table's order.
        inputs = self.used_inputs[response]
        places = np.array([0, *(1 + inputs.index(name) for name in self._fits[response].inputs)])
        terms = np.sort(places[terms], axis=1)
        first, second = terms.T
        order = np.lexsort((second, first, first != second, first > 0))
        order = np.r_[0, order[order != 0]]
        names, freedom = term_names(terms[order], inputs), polynomial.freedom
        table = coefficient_table(names, values[order], root[order], freedom, confidence, joint)
        return table.assign_attrs(response=response, warnings=list(self.warnings))

    def anova(self, response: str | None = None) -> xr.Dataset:
        """The analysis of variance over ``source``: regression, residual and total.

        It holds ``degrees_of_freedom``, ``sum_of_squares`` and ``mean_square``, and for the
        regression the ratio ``f`` of its mean square to the residual's, with its ``p_value``.
        """
        response, polynomial = self._polynomial(response)
        y = self._training.y(response)
        fitted = polynomial.predict(self._training.x(self._fits[response].inputs))
        squares = (np.array([fitted - y.mean(), y - fitted, y - y.mean()]) ** 2).sum(axis=1)
        freedom = np.array([len(polynomial.terms) - 1, polynomial.freedom, len(y) - 1])
        means = squares / np.where(freedom > 0, freedom, np.nan)
        with np.errstate(divide="ignore"):
            f = means[0] / means[1]
        return xr.Dataset(
            {
                "degrees_of_freedom": ("source", freedom),
                "sum_of_squares": ("source", squares),
                "mean_square": ("source", means),
                "f": f,
                "p_value": fdtrc(freedom[0], freedom[1], f),
            },
            {"source": ["regression", "residual", "total"]},
            {"response": response, "warnings": list(self.warnings)},
        )

    def _polynomial(self, response: str | None) -> tuple[str, Polynomial]:
        response = chosen_response(self, response)
        regression = self._fits[response].regression
        if not isinstance(regression, Polynomial):
            raise InputError(f"'{response}' is the same in all runs, so it has no polynomial.")
        return response, regression
