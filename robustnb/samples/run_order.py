"""Which run gets which value: the order of each input in a Latin hypercube.

Arrays have a row for each input and a column for each run. An order lists, for each input, the
runs from the one with the lowest value to the one with the highest.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from robustnb.probability.arguments import Floats

Singles = NDArray[np.float32]
Order = NDArray[np.intp]

# Directions with less variance than this, relative to the largest, are not blown up to full size.
_SMALLEST_VARIANCE = 1e-4
# A visit to an input looks at all pairs of this many runs, which takes about 50 µs a swap.
_SWAP_CANDIDATES, _SWAPS_A_VISIT = 128, 16
_VISITS_AN_INPUT, _VISITS = 12, (400, 1500)
# Smaller gains are the rounding of single precision.
_SMALLEST_GAIN = 1e-4


def placed(rising: NDArray, order: Order) -> NDArray:
    """Hand each input's values, given in rising order, to the runs."""
    result = np.empty(order.shape, rising.dtype)
    for row, places, values in zip(result, order, rising, strict=True):
        row[places] = values
    return result


def normal_order(runs: int, correlation: Floats, generator: np.random.Generator) -> Order:
    """The order of normal variables that have exactly this correlation, as far as runs allow."""
    noise = generator.standard_normal((len(correlation), runs), np.float32)
    noise -= noise.mean(axis=1, keepdims=True)
    variances, axes = np.linalg.eigh(noise @ noise.T)
    whitening = axes / np.sqrt(np.maximum(variances, _SMALLEST_VARIANCE * variances[-1])) @ axes.T
    return np.argsort(np.linalg.cholesky(correlation).astype(np.float32) @ whitening @ noise)


def least_repair(wanted: Floats) -> Callable[[Singles], NDArray]:
    """The map from an error E of the correlation T to the A that makes z - A z the least repair.

    A solves A T + T A = E, which is E / 2 for uncorrelated inputs.
    """
    if np.count_nonzero(wanted) == len(wanted):
        return lambda error: error / 2
    variances, axes = (part.astype(np.float32) for part in np.linalg.eigh(wanted))
    sums = np.maximum(variances[:, None] + variances, _SMALLEST_VARIANCE)
    return lambda error: axes @ (axes.T @ error @ axes / sums) @ axes.T


def swap_pairs(
    earlier: Singles, values: Singles, order: Order, wanted: Floats, generator: np.random.Generator
) -> Order:
    """Visit each standardised input in turn, and make the swaps that lower the error most.

    Swapping runs a and b changes an input's errors e by δ (zₐ - z_b), where δ is the difference
    of its two values and z holds a run's other inputs. So |e|² changes by
    2 δ e·(zₐ - z_b) + δ² |zₐ - z_b|².
    """
    inputs, runs = values.shape
    z = placed(values, order)
    offset = (earlier @ earlier.T - wanted * (runs + earlier.shape[1])).astype(np.float32)
    idle = 0
    for visit in range(max(np.clip(_VISITS_AN_INPUT * inputs, *_VISITS), inputs)):
        place = visit % inputs
        chosen = generator.choice(runs, min(runs, _SWAP_CANDIDATES), replace=False)
        others, own = z[:, chosen], z[place, chosen]
        others[place] = 0
        gram = others.T @ others
        distance = np.diag(gram)[:, None] + np.diag(gram) - 2 * gram
        pull = (z @ z[place] + offset[place]) @ others
        idle += 1
        for _ in range(_SWAPS_A_VISIT):
            delta = own - own[:, None]
            change = delta * (2 * (pull[:, None] - pull) + delta * distance)
            a, b = divmod(int(change.argmin()), len(chosen))
            if change[a, b] > -_SMALLEST_GAIN:
                break
            pull += delta[a, b] * (gram[a] - gram[b])
            own[a], own[b], idle = own[b], own[a], 0
        z[place, chosen] = own
        if idle >= inputs:
            break
    return np.argsort(z)
