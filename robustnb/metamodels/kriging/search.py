"""The search for a Kriging model: its inputs, their scales, its trend and its smoothness.

One change at a time is fitted, and kept if it raises the penalised likelihood.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logit

from robustnb.metamodels.kriging.kernel import SHAPES, Factor
from robustnb.metamodels.kriging.likelihood import Layout, Likelihood
from robustnb.metamodels.kriging.scales import Scales, allows_logarithm
from robustnb.metamodels.kriging.screening import best_trend, price, promising, waves
from robustnb.metamodels.regression import Array

# The search sees the response with this much noise added, in standard deviations. Otherwise it
# would take inert inputs to chase the last digits of a smooth response.
DITHER = 1e-4
# What an input of the trend must gain to enter the kernel too, and what a change of scale or of
# smoothness must gain.
_CURVE_PRICE, _CHANGE_PRICE = 2.0, 1.0
# More inputs than this in the kernel cost much time, and are more than the runs can resolve.
MOST_CURVED = 16
# A model whose leave-one-out errors have this share of the variance needs nothing more.
_SOLVED = 1e-6
# One that leaves more than this share is worth a second start, with so many inputs at once.
_GOOD, _MOST_AT_ONCE = 0.005, 24
# What an input of a broad model must gain, and how far behind a start may be for pruning to pay.
_BROAD_PRICE, _NEAR = 0.3, 8.0
# The cost grows with the cube of the runs, so the whole search sees at most so many.
SEARCH_RUNS = 160
_TRIAL_STEPS, _FULL_STEPS = 6, 15


@dataclass(frozen=True)
class Choice:
    """A layout, the inputs that are on a logarithmic scale, and whether the response is."""

    layout: Layout
    logs: frozenset[int] = frozenset()
    log_response: bool = False


class Search:
    """Improves ``choice`` on the runs x, y, with the scales of the runs that they are part of."""

    def __init__(self, x: Array, y: Array, dither: Array, *, select: bool) -> None:
        """The search takes the first runs: as many as ``dither`` has entries."""
        self.select, self.width, count = select, x.shape[1], len(dither)
        self.may_log = frozenset(np.flatnonzero(allows_logarithm(x)).tolist())
        self.columns = {
            log: Scales.of(x, allows_logarithm(x) & log).standard(x[:count])
            for log in (False, True)
        }
        self.y, y = y[:count, None], y[:, None]
        options = (False, True) if allows_logarithm(y)[0] else (False,)
        self.scales = {log: Scales.of(y, np.array([log])) for log in options}
        self.responses = {
            log: scale.standard(self.y)[:, 0] + dither for log, scale in self.scales.items()
        }
        self._floor = 1.5 * float(np.mean(dither**2))
        self.waves = waves(x[:count])
        self.choice = Choice(Layout())
        self.fit = self._fitted(self.choice, 0)

    def from_nothing(self) -> Choice:
        """The whole search. Unless inputs are selected, all are in the kernel from the start."""
        self._adopt(Choice(Layout(), self._evened_by_logarithm()), 0)
        if not self.select:
            self._start_with(range(self.width))
        self._retrend()
        self._rescale_all()
        return self._completed()

    def from_choice(self, choice: Choice) -> Choice:
        """A short search that starts from what fewer runs have shown."""
        self._adopt(choice, 4)
        self._retrend()
        self._grow(least_promise=1.0)
        self._prune()
        return self.choice

    def from_many(self) -> Choice | None:
        """Start again with many inputs at once, for effects that show only together.

        ``choice`` is replaced if pruning that start leads to a better one. The result is a broad
        model, which keeps every input that helps a little. It predicts better where many do,
        though none of them can be proved to matter.
        """
        used = self.fit.layout.used
        ranked = [column for _, entry in promising(self.fit, self.waves) for column in entry]
        new = sorted(dict.fromkeys(ranked), key=lambda column: column not in used)
        if self._unexplained() < _GOOD or not new:
            return None
        narrow = self.choice, self.fit
        self.choice = Choice(self.fit.layout, self._evened_by_logarithm())
        self._start_with([*self.fit.layout.curved, *new][:_MOST_AT_ONCE])
        start = self.choice, self.fit
        self._adopt(replace(self.choice, layout=replace(self.fit.layout, restrained=True)), 6)
        self._thin(_BROAD_PRICE)
        self._rescale_all()
        broad, (self.choice, self.fit) = self.choice, start
        self._thin(_CHANGE_PRICE)
        self._thin(_CHANGE_PRICE + _CURVE_PRICE)
        self._rescale_all()
        self._retrend()
        if self._gain(*narrow, self.choice, self.fit) > -_NEAR:
            self._prune()
        if self._gain(*narrow, self.choice, self.fit) < _CHANGE_PRICE:
            self.choice, self.fit = narrow
        elif len(self.y) <= SEARCH_RUNS:
            self._completed()
        return broad if set(broad.layout.curved) - set(self.fit.layout.curved) else None

    def interpolating(self, choice: Choice) -> Choice:
        """Fit a layout without noise, from lengths short enough to pass through noisy runs."""
        starts = []
        for shrink in (0.0, 1.0, 2.0, 3.0):
            factors = [replace(f, log_length=f.log_length - shrink) for f in choice.layout.factors]
            starts.append(replace(choice, layout=replace(choice.layout, factors=tuple(factors))))
        self._adopt(max(starts, key=lambda start: self._fitted(start, 2).value), _FULL_STEPS)
        self._reshape()
        return self.choice

    def _completed(self) -> Choice:
        for _ in range(4):
            self._grow()
            changed = not self._solved() and self._rescale_all() | self._reshape()
            changed |= not self._solved() and self._rescale_each()
            if not self._prune() | self._retrend() | changed:
                break
        return self._adopt(self.choice, _FULL_STEPS)

    def _start_with(self, columns: Sequence[int]) -> None:
        """Fit a kernel of these inputs, from the better of a nearly additive and a product one."""
        trend = tuple(column for column in self.fit.layout.trend if column not in columns)
        fits = []
        for weight, length in ((-2.5, 1.8), (1.0, 1.2 * np.sqrt(len(columns)))):
            factors = tuple(Factor(c, "gaussian", weight, float(np.log(length))) for c in columns)
            fits.append(self._fitted(replace(self.choice, layout=Layout(trend, factors, -4.0)), 3))
        self.fit = max(fits, key=lambda fit: fit.value).improved(_FULL_STEPS)
        self.choice = replace(self.choice, layout=self.fit.layout)

    def _grow(self, least_promise: float = -np.inf) -> None:
        """Add inputs to the kernel while one of the most promising pays its price."""
        while self.select and not self._solved() and len(self.fit.layout.factors) < self._room():
            entries = [e for gain, e in promising(self.fit, self.waves)[:4] if gain > least_promise]
            if not any(self._try(self._with_curves(columns)) for columns in entries):
                return
            self._retrend()

    def _thin(self, price_each: float) -> None:
        """Take out of the kernel what is worth less than the price, with no refit for each."""
        for _ in range(3):
            before = self.fit
            for factor in sorted(before.layout.factors, key=lambda f: f.weight - 2 * f.log_length):
                fit = self.fit.without(factor)
                if fit.log_likelihood > self.fit.log_likelihood - price_each:
                    self.fit = fit
            if self.fit is before:
                return
            self._adopt(replace(self.choice, layout=self.fit.layout), 4)

    def _prune(self) -> bool:
        """Take out of the kernel the inputs that no longer pay their price."""
        changed = False
        for column in [f.column for f in sorted(self.fit.layout.factors, key=lambda f: f.weight)]:
            layout = self.fit.layout
            rest = tuple(factor for factor in layout.factors if factor.column != column)
            if self.select and (rest or layout.noisy):
                trial = replace(self.choice, layout=replace(layout, factors=rest))
                changed |= self._try(trial, hopeless=len(self.y) / 2)
        return changed

    def _retrend(self) -> bool:
        trend = best_trend(self.fit, free_choice=self.select)
        if trend == self.fit.layout.trend:
            return False
        self._adopt(replace(self.choice, layout=replace(self.fit.layout, trend=trend)), 4)
        return True

    def _rescale_all(self) -> bool:
        """Try the other scale of the response, and logarithms of all inputs for a power law."""
        changed = False
        for log_response in self.scales:
            for logs in dict.fromkeys([self.choice.logs, self.may_log]):
                trial = replace(self.choice, logs=logs, log_response=log_response)
                used = set(self.fit.layout.used)
                if used & (logs ^ self.choice.logs) or log_response != self.choice.log_response:
                    changed |= self._try(trial, _CHANGE_PRICE)
        return changed

    def _rescale_each(self) -> bool:
        return self._try_each(
            replace(self.choice, logs=self.choice.logs ^ {column})
            for column in sorted(self.may_log.intersection(self.fit.layout.used))
        )

    def _reshape(self) -> bool:
        """Try each smoothness for all inputs, and then the smoothest again for each alone."""
        curved = self.fit.layout.curved
        changed = self._try_each(self._with_shape(curved, shape) for shape in SHAPES)
        if changed and len(curved) > 1:
            self._try_each(self._with_shape([column], "gaussian") for column in curved)
        return changed

    def _with_shape(self, columns: Iterable[int], shape: str) -> Choice:
        # A rougher shape needs a longer length to reach as far.
        stretch = {name: 0.6 * place for place, name in enumerate(SHAPES)}
        factors = tuple(
            replace(f, shape=shape, log_length=f.log_length + (stretch[shape] - stretch[f.shape]))
            if f.column in columns
            else f
            for f in self.fit.layout.factors
        )
        return replace(self.choice, layout=replace(self.fit.layout, factors=factors))

    def _with_curves(self, lengths: Mapping[int, float]) -> Choice:
        """New factors, strong enough to explain what is unexplained."""
        layout = self.fit.layout
        share = np.mean(self.fit.errors**2) / self.fit.variance
        if len(lengths) == 2:  # Their interaction has the product of their weights.
            share = np.sqrt(share)
        weight = float(logit(np.clip(share, 1e-7, 0.5)))
        new = [Factor(c, "gaussian", weight, float(np.log(size))) for c, size in lengths.items()]
        log_noise = layout.log_noise - (1.0 if layout.factors else 2.0)
        grown = replace(layout, factors=(*layout.factors, *new), log_noise=log_noise)
        return replace(self.choice, layout=grown)

    def _try_each(self, trials: Iterable[Choice]) -> bool:
        kept = [self._try(trial, _CHANGE_PRICE) for trial in trials if trial != self.choice]
        return any(kept)

    def _try(self, trial: Choice, least_gain: float = 0.0, hopeless: float = np.inf) -> bool:
        """Fit ``trial`` and keep it if it gains enough, unless it starts ``hopeless`` behind."""
        fit = self._fitted(trial, 0)
        lack = least_gain - self._gain(self.choice, self.fit, trial, fit)
        if lack > hopeless and len(self.y) > 2 * len(fit.layout.trend) + 200:
            return False
        fit = fit.improved(_TRIAL_STEPS, fit.value + lack)
        if not self._gain(self.choice, self.fit, trial, fit) > least_gain:
            return False
        self.fit = fit.improved(2)
        self.choice = replace(trial, layout=self.fit.layout)
        return True

    def _gain(self, old: Choice, old_fit: Likelihood, new: Choice, new_fit: Likelihood) -> float:
        gain = self._score(new, new_fit) - self._score(old, old_fit)
        if new.log_response == old.log_response:
            return gain
        # The likelihood on a logarithmic scale prizes the small values; the CoP, the large ones.
        ratio = self._physical_error(old, old_fit) / self._physical_error(new, new_fit)
        return (gain + len(self.y) * float(np.log(ratio))) / 2

    def _score(self, choice: Choice, fit: Likelihood) -> float:
        penalty = _CURVE_PRICE * len(set(fit.layout.curved) & set(fit.layout.trend))
        penalty += price(len(fit.layout.used), self.width)
        # Relative to the plain scale, or units would decide between trends of different size.
        plain, own = (self.scales[log].log_slope(self.y) for log in (False, choice.log_response))
        return fit.value + fit.freedom * (own - plain) - penalty

    def _physical_error(self, choice: Choice, fit: Likelihood) -> float:
        errors = self.y[:, 0] - self.scales[choice.log_response].physical(fit.y - fit.errors)
        return float(np.linalg.norm(errors / self.scales[False].spread)) + DITHER

    def _adopt(self, choice: Choice, steps: int) -> Choice:
        self.fit = self._fitted(choice, steps)
        self.choice = replace(choice, layout=self.fit.layout)
        return self.choice

    def _fitted(self, choice: Choice, steps: int) -> Likelihood:
        z, logs = self.columns[False].copy(), list(choice.logs)
        z[:, logs] = self.columns[True][:, logs]
        return Likelihood(z, self.responses[choice.log_response], choice.layout).improved(steps)

    def _evened_by_logarithm(self) -> frozenset[int]:
        """The inputs whose values crowd at one end, but not on a logarithmic scale."""
        plain, logarithmic = (
            np.abs((self.columns[log] ** 3).mean(axis=0)) for log in (False, True)
        )
        return frozenset(np.flatnonzero(plain > logarithmic + 0.7).tolist())

    def _room(self) -> int:
        return min(MOST_CURVED, self.fit.freedom // 3)

    def _solved(self) -> bool:
        return self._unexplained() < _SOLVED

    def _unexplained(self) -> float:
        """The share of the variance that leave-one-out errors have beyond what the dither gives."""
        return float(np.mean(self.fit.errors**2)) - self._floor
