"""A correlation structure, and the coordinates in which it is searched."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from robustnb.probability.arguments import Floats

# Noise as a ratio to the field's variance. The least keeps smooth kernels factorisable.
LEAST_NOISE, MOST_NOISE = 1e-9, 10.0


@dataclass(frozen=True)
class Structure:
    """The covariance kernel(|exp(-S) Fᵀ h|) + noise δ(h) of values a vector h apart.

    F is the ``frame``, whose columns are directions, and S is symmetric. ``shape`` holds either
    one log length for all directions, or the diagonal of S (a log length for each direction), or
    that and then the entries above it. These turn the directions, and unlike an angle they stay
    meaningful where the lengths are equal.
    """

    kernel: Callable[[Floats], Floats]
    shape: Floats
    frame: Floats
    noise: float = LEAST_NOISE

    @property
    def log_lengths(self) -> Floats:
        """One value, or one for each column of the frame."""
        return self.shape[: len(self.frame)]

    def metric(self) -> Floats:
        """The matrix M for which hᵀ M h is the squared distance in correlation lengths."""
        log_lengths, directions = self._principal()
        return (directions * np.exp(-2 * log_lengths)) @ directions.T

    def widened(self, size: int) -> Self:
        """The same structure with ``size`` entries in its shape."""
        shape = np.zeros(size)
        shape[: len(self.frame)] = self.log_lengths
        return replace(self, shape=shape)

    def aligned(self) -> Self:
        """The same structure in the frame of its own directions, the longest first."""
        if len(self.shape) <= len(self.frame):
            return self
        log_lengths, directions = self._principal()
        frame = directions[:, ::-1].copy()
        frame *= np.sign(frame[np.abs(frame).argmax(axis=0), range(len(frame))])
        frame[:, -1] *= np.sign(np.linalg.det(frame))
        shape = np.zeros_like(self.shape)
        shape[: len(frame)] = log_lengths[::-1]
        return replace(self, shape=shape, frame=frame)

    def _principal(self) -> tuple[Floats, Floats]:
        size = len(self.frame)
        diagonal = np.broadcast_to(self.log_lengths, size)
        if len(self.shape) <= size:
            return diagonal, self.frame
        matrix = np.diag(diagonal)
        matrix[np.triu_indices(size, 1)] = self.shape[size:]
        values, vectors = np.linalg.eigh(matrix, UPLO="U")
        return values, self.frame @ vectors
