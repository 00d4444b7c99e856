"""Moves for a Markov chain in the unit cube, shaped after a cloud of weighted points.

The cloud is cut into pieces, and each piece gets a Student-t law. Many pieces follow a thin,
curved ridge; one is best where the points are few for their dimension. Points that were held out
of the fit decide how many, and in which coordinates.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
import scipy.special

from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.numerics.batched import compiled

# A piece needs this many effective points for each dimension.
POINTS_PER_DIMENSION = 3
MOST_CUTS = 7
# Each cut doubles the work, so the cutting ends after this many that did not help.
VAIN_CUTS = 2
# The share of moves that jump to any piece, regardless of where they start.
JUMPS = 0.4


class Coordinates(Protocol):
    def of(self, points: FloatArray) -> FloatArray: ...

    def points(self, coordinates: FloatArray) -> FloatArray: ...

    def log_slopes(self, coordinates: FloatArray) -> FloatArray:
        """Return the logarithm of each entry of the point's derivative by its coordinate."""


class Probit:
    """Here the prior is Gaussian, which suits what the readings say little about."""

    def of(self, points: FloatArray) -> FloatArray:
        coordinates: FloatArray = scipy.special.ndtri(points)
        return coordinates

    def points(self, coordinates: FloatArray) -> FloatArray:
        points: FloatArray = scipy.special.ndtr(coordinates)
        return points

    def log_slopes(self, coordinates: FloatArray) -> FloatArray:
        return -(coordinates**2 + np.log(2 * np.pi)) / 2


@dataclass(frozen=True)
class Logarithmic:
    """Here the ridge along which all conductivities scale together is straight.

    Attributes:
        offsets: The low end of each range over its width; large where no logarithm is wanted.
    """

    offsets: FloatArray

    def of(self, points: FloatArray) -> FloatArray:
        return self.offsets * np.log1p(points / self.offsets)

    def points(self, coordinates: FloatArray) -> FloatArray:
        return self.offsets * np.expm1(np.minimum(coordinates / self.offsets, 100))

    def log_slopes(self, coordinates: FloatArray) -> FloatArray:
        return coordinates / self.offsets


class Mixture:
    """A mixture of Student-t laws on the pieces of a cloud. `pieces` has that of each point."""

    def __init__(self, cloud: FloatArray, weights: FloatArray, pieces: IntArray) -> None:
        self.dimensions = cloud.shape[1]
        self.freedom = 4.0 + 2 * self.dimensions
        masses, self.means, covariances = _moments(cloud, weights / weights.sum(), pieces)
        # Chance leaves gaps in a cloud, which moves that followed its masses would never refill.
        self.shares = (masses + 1 / len(masses)) / 2
        self.roots = np.linalg.cholesky(covariances)
        self._inverses = np.linalg.inv(self.roots)
        self._log_heights = (
            np.log(self.shares)
            - np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)
            + scipy.special.gammaln((self.freedom + self.dimensions) / 2)
            - scipy.special.gammaln(self.freedom / 2)
            - self.dimensions / 2 * np.log(self.freedom * np.pi)
        )

    def squared_distances(self, cloud: FloatArray) -> FloatArray:
        """Return how far each point is from each piece, in its units; shape (pieces, points)."""
        offsets = (cloud - self.means[:, None]) @ self._inverses.transpose(0, 2, 1)
        squares: FloatArray = np.einsum("kpd,kpd->kp", offsets, offsets)
        return squares

    def log_densities(self, squared_distances: FloatArray) -> FloatArray:
        """Return the logarithm of each piece's part of the density."""
        tails = (self.freedom + self.dimensions) / 2 * np.log1p(squared_distances / self.freedom)
        return self._log_heights[:, None] - tails


@dataclass(frozen=True)
class Proposal:
    """Moves that leave `log_density` unchanged, so that they are accepted by its ratio alone."""

    coordinates: Coordinates
    mixture: Mixture

    def log_density(self, points: FloatArray) -> FloatArray:
        cloud = self.coordinates.of(points)
        parts = self.mixture.log_densities(self.mixture.squared_distances(cloud))
        highest = parts.max(axis=0)
        density = highest + np.log(np.exp(parts - highest).sum(axis=0))
        return density - self.coordinates.log_slopes(cloud).sum(axis=1)

    def move(
        self, points: FloatArray, steps: FloatArray, generator: np.random.Generator
    ) -> FloatArray:
        """Move each point by preconditioned Crank-Nicolson within a piece, or jump.

        A step of 1 forgets the point but for its piece; infinity jumps. Moves may leave the cube.
        """
        mixture = self.mixture
        cloud = self.coordinates.of(points)
        squares = mixture.squared_distances(cloud)
        jumps = np.isinf(steps)
        chances = np.where(jumps, np.log(mixture.shares)[:, None], mixture.log_densities(squares))
        pieces = (chances + generator.gumbel(size=chances.shape)).argmax(axis=0)

        # A Student-t law is a Gaussian of random width, which is drawn given the point.
        distances = np.where(jumps, 0.0, squares[pieces, np.arange(len(points))])
        freedom = mixture.freedom + np.where(jumps, 0, mixture.dimensions)
        widths = np.sqrt((mixture.freedom + distances) / generator.chisquare(freedom))
        noise = (mixture.roots[pieces] @ generator.normal(size=(*cloud.shape, 1)))[..., 0]
        steps = np.minimum(steps, 1.0)
        kept = np.sqrt(1 - steps**2)[:, None] * (cloud - mixture.means[pieces])
        moved = mixture.means[pieces] + kept + (steps * widths)[:, None] * noise
        return self.coordinates.points(moved)


def fit_proposal(points: FloatArray, weights: FloatArray, offsets: FloatArray) -> Proposal:
    """Return the proposal that best foresees the points of chains that it was not fitted to.

    Args:
        points: Shape (snapshots, chains, dimensions).
        weights: Shape (snapshots, chains).
        offsets: As `Logarithmic` takes them.
    """
    dimensions = points.shape[2]
    weights = np.maximum(weights / weights.max(), 1e-30)
    effective = weights.sum() ** 2 / (weights**2).sum()
    room = effective / 2 / (POINTS_PER_DIMENSION * dimensions)
    most_cuts = int(np.clip(np.log2(room), 0, MOST_CUTS))
    fitted, held_out = (points[:, half::2].reshape(-1, dimensions) for half in (0, 1))
    fitted_weights, held_out_weights = (weights[:, half::2].ravel() for half in (0, 1))

    trials: list[tuple[float, int, Coordinates]] = []
    for coordinates in (Probit(), Logarithmic(offsets)):
        cloud = coordinates.of(fitted)
        pieces = np.zeros(len(cloud), dtype=np.int64)
        foresights: list[float] = []
        for cuts in range(most_cuts + 1):
            pieces = _halved(cloud, fitted_weights, pieces) if cuts else pieces
            proposal = Proposal(coordinates, Mixture(cloud, fitted_weights, pieces))
            foresights.append(float(held_out_weights @ proposal.log_density(held_out)))
            if cuts - np.argmax(foresights) == VAIN_CUTS:
                break
        trials.append((max(foresights), int(np.argmax(foresights)), coordinates))
    _, cuts, best = max(trials, key=lambda trial: trial[0])
    cloud = best.of(points.reshape(-1, dimensions))
    pieces = np.zeros(len(cloud), dtype=np.int64)
    for _ in range(cuts):
        pieces = _halved(cloud, weights.ravel(), pieces)
    return Proposal(best, Mixture(cloud, weights.ravel(), pieces))


def _halved(cloud: FloatArray, weights: FloatArray, pieces: IntArray) -> IntArray:
    """Halve each piece's length, not its weight, to follow sparse stretches as closely."""
    masses, _, covariances = _moments(cloud, weights, pieces)
    longest = np.linalg.eigh(covariances)[1][..., -1]
    along = np.vecdot(cloud, longest[pieces])
    order = np.argsort(along)
    order = order[np.argsort(pieces[order].astype(np.int16), kind="stable")]
    totals = np.cumsum((weights / masses[pieces])[order])  # each piece adds 1
    ends = along[order[np.searchsorted(totals, np.add.outer(np.arange(len(masses)), [0.01, 0.99]))]]
    halves = 2 * pieces + (along >= ends.mean(axis=1)[pieces])
    is_distinct = np.diff(along[order], prepend=np.inf) != 0
    distinct = np.bincount(halves[order], is_distinct, 2 * len(masses)).reshape(-1, 2)
    is_cut = distinct.min(axis=1) > cloud.shape[1] + 1
    firsts = np.cumsum(1 + is_cut) - 1 - is_cut
    halved: IntArray = firsts[pieces] + is_cut[pieces] * (halves % 2)
    return halved


@compiled
def _moments(
    cloud: FloatArray, weights: FloatArray, pieces: IntArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return each piece's weight, mean and covariance."""
    masses = np.bincount(pieces, weights)
    size = cloud.shape[1]
    means = np.zeros((len(masses), size))
    covariances = np.zeros((len(masses), size, size))
    for point, piece in enumerate(pieces):
        for row in range(size):
            means[piece, row] += weights[point] / masses[piece] * cloud[point, row]
    for point, piece in enumerate(pieces):
        for row in range(size):
            weighted = weights[point] / masses[piece] * (cloud[point, row] - means[piece, row])
            for column in range(size):
                offset = cloud[point, column] - means[piece, column]
                covariances[piece, row, column] += weighted * offset
    for covariance in covariances:
        ridge = 1e-14 * np.trace(covariance) + 1e-24  # a piece may hold copies of a few points
        for row in range(size):
            covariance[row, row] += ridge
    return masses, means, covariances
