"""The error that a design is expected to leave, with θ unknown too."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.linalg

from perthoed.bayes.linearisation import Linearisation
from perthoed.bayes.noise import Noise
from perthoed.criteria.errors import ErrorCriterion
from perthoed.numerics.arrays import BoolArray, FloatArray, IntArray
from perthoed.processes.ranks import Ranks
from perthoed.selection.candidates import Candidates
from perthoed.selection.library import Library, Rows


class Expected(NamedTuple):
    """Mean squares of errors."""

    covariance: FloatArray  # of the parameters
    target_variances: FloatArray


class Draw(NamedTuple):
    """At one draw, in unknowns that have a unit covariance before the design is read."""

    rows: Rows  # of the design
    parameters: FloatArray  # shape (parameters, unknowns)
    targets: FloatArray
    unknowns: FloatArray  # those of the linearisation, each in its own prior std
    configuration: FloatArray  # the last of them: the varying entries of θ


@dataclass(frozen=True)
class Forecast:
    """Foresees what some members of one design will leave. Every method is collective.

    Attributes:
        library: Holds the design's members, given the existing readings.
        draws: This rank's share.
        count: Of all ranks' draws.
    """

    model: Linearisation
    library: Library
    draws: list[Draw]
    count: int
    ranks: Ranks

    def subjects(self, criterion: ErrorCriterion, flux: FloatArray) -> list[FloatArray]:
        """Return a criterion's weighted rows at each draw. `flux` takes parameters to the flux."""
        is_flux = criterion.subject == "flux"
        subjects = [flux @ draw.parameters if is_flux else draw.targets for draw in self.draws]
        return [np.sqrt(criterion.weights(len(rows)))[:, None] * rows for rows in subjects]

    def expected(self, members: Sequence[int]) -> Expected:
        """Return the mean squared errors once some members are read."""
        mixing = self.library.whitening_of(members)
        covariance: FloatArray | float = 0.0
        variances: FloatArray | float = 0.0
        for draw in self.draws:
            root = _root_after(self._whitened(draw, members, mixing))
            parameters = _divided(draw.parameters, root)
            covariance += parameters @ parameters.T
            variances += (_divided(draw.targets, root) ** 2).sum(axis=1)
        return Expected(self._mean(covariance), self._mean(variances))

    def roots(self, members: Sequence[int]) -> list[FloatArray]:
        """Return R for each of this rank's draws, with RRᵀ the covariance of its unknowns."""
        mixing = self.library.whitening_of(members)
        return [
            _divided(draw.unknowns, _root_after(self._whitened(draw, members, mixing)))
            for draw in self.draws
        ]

    def total_variances(self, designs: Sequence[Sequence[int]], mixtures: FloatArray) -> FloatArray:
        """Return the total variance of mixtures · parameters after each of several designs."""
        everyone = range(len(self.library))
        mixings = [self.library.whitening_of(members) for members in designs]
        totals = np.zeros(len(designs))
        for draw in self.draws:
            # No member reaches beyond the span of all their rows, so the work is done within it.
            rows = self._whitened(draw, everyone, np.eye(len(everyone)))
            span = np.linalg.qr(rows.T)[0]
            wanted = mixtures @ draw.parameters
            totals += np.sum((wanted - wanted @ span @ span.T) ** 2)
            within = np.linalg.qr(wanted @ span, mode="r")
            narrow = draw._replace(rows=Rows(*(part @ span for part in draw.rows)))
            for index, (members, mixing) in enumerate(zip(designs, mixings, strict=True)):
                root = _root_after(self._whitened(narrow, members, mixing))
                totals[index] += np.sum(_divided(within, root) ** 2)
        return self._mean(totals)

    def variance_given(
        self, subjects: Sequence[FloatArray], known: Callable[[Draw], FloatArray], sharper: float
    ) -> float:
        """Return the total variance of each draw's subject if one cause of error is removed.

        Args:
            subjects: One for each of this rank's draws.
            known: Returns the rows that are known exactly at a draw.
            sharper: The members' measurements are this many times as precise as stated.
        """
        everyone = range(len(self.library))
        mixing = self.library.whitening_of(everyone)
        total = 0.0
        for draw, subject in zip(self.draws, subjects, strict=True):
            root = _root_after(sharper * self._whitened(draw, everyone, mixing))
            spread = _divided(subject, root)
            span = np.linalg.qr(_divided(known(draw), root).T)[0]
            total += np.sum((spread - spread @ span @ span.T) ** 2)
        return float(self._mean(total))

    def _whitened(self, draw: Draw, members: Sequence[int], mixing: FloatArray) -> FloatArray:
        return draw.rows.whitened(np.array(members, dtype=np.int64), mixing)

    def _mean(self, total: FloatArray | float) -> FloatArray:
        return np.asarray(sum(self.ranks.gather(total)) / self.count)


def forecast(
    model: Linearisation,
    noise: Noise,
    design: Candidates,
    existing: IntArray,
    is_measured: BoolArray,
    targets: IntArray,
    ranks: Ranks,
    known_configuration: bool = False,
) -> Forecast:
    """Prepare the forecast for a design.

    Args:
        model: At draws that follow what was measured.
        noise: Of all the model's rows.
        design: Its members.
        existing: The rows that are read in any case.
        is_measured: Which of those went into the draws.
        targets: The rows whose noise-free values matter.
        ranks: They share the draws.
        known_configuration: Foresee the error if θ comes to be known, whatever it is.
    """
    measured = np.count_nonzero(is_measured)
    library = Library(noise, design, np.append(existing[is_measured], existing[~is_measured]))
    read = np.union1d(design.rows_of(), existing)
    sensors = model.sensors[read] / np.sqrt(noise.scale)
    readings = np.zeros((model.sensors.shape[0], model.tangents.shape[2]))
    cores = _core_rows(model, design)
    size = model.linear if known_configuration else model.tangents.shape[2]
    parameters = np.pad(model.axes, ((0, 0), (0, size - model.linear)))
    draws = []
    for tangent in model.tangents[ranks.rank :: ranks.size]:
        readings[read] = sensors @ tangent
        known, shared, own = library.split(readings)
        own = np.concatenate([own, cores], axis=1)
        # The leading block of a triangular root is the precision if the other unknowns are known.
        root = model.root_after(known[:measured], known[measured:])[:size, :size]
        inverse = np.linalg.inv(root)
        rows = Rows(
            known[:0, :size], shared[:, :size] @ inverse, np.tensordot(own[..., :size], inverse, 1)
        )
        at_targets = model.sensors[targets] @ (tangent[:, :size] @ inverse)
        draws.append(Draw(rows, parameters @ inverse, at_targets, inverse, inverse[model.linear :]))
    return Forecast(model, library, draws, len(model.tangents), ranks)


def _core_rows(model: Linearisation, design: Candidates) -> FloatArray:
    """Return the members' whitened cores, shape (members, cores, unknowns)."""
    if design.cores is None:
        return np.zeros((len(design), 0, model.tangents.shape[2]))
    telling = design.cores.any(axis=0) & model.entries.any(axis=1)
    by_entry = np.pad(model.entries[telling], ((0, 0), (model.linear, 0)))
    return design.cores[:, telling, None] * by_entry


def _root_after(whitened: FloatArray) -> FloatArray:
    return np.linalg.qr(np.vstack([whitened, np.eye(whitened.shape[1])]), mode="r")


def _divided(rows: FloatArray, root: FloatArray) -> FloatArray:
    """Return the rows times the inverse of an upper triangular root."""
    quotient: FloatArray = scipy.linalg.solve_triangular(root, rows.T, trans="T").T
    return quotient
