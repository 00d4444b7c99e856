"""The error that one design is expected to leave, with θ unknown too."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from perthoed.bayes.fields import Field
from perthoed.bayes.linear_belief import LinearBelief
from perthoed.numerics.arrays import FloatArray
from perthoed.processes.ranks import Ranks
from perthoed.selection.candidates import NO_ROW, Candidates
from perthoed.selection.foresight import SIGNAL, Foresight, Measurements


class Forecast:
    """A design's measurements, whitened after the existing ones. Every method is collective.

    Args:
        foresight: The model and its errors.
        design: Its members.
        ranks: They share the draws.
        sharper: The design's measurements count as so many times as precise as is stated.

    Attributes:
        tangents: Of the state and the transformed θ, at each of this rank's draws.
    """

    def __init__(
        self, foresight: Foresight, design: Candidates, ranks: Ranks, sharper: float = 1.0
    ) -> None:
        self.foresight = foresight
        self.ranks = ranks
        measurements, places = foresight.measurements(design)
        self._owners = np.nonzero(places != NO_ROW)[0]
        planned = measurements.take(places[places != NO_ROW])
        self.factor = foresight.factor(planned, sharper)
        self._sensors = foresight.sensors(foresight.in_any_case.followed_by(planned))
        self.whitened = self.factor.whiten_coupled(self._sensors)
        mine = foresight.model.tangents[ranks.rank :: ranks.size]
        self.tangents = [foresight.tangent(each) for each in mine]

    @cached_property
    def before(self) -> "Stage":
        """What is known without the design."""
        return self._stage(len(self.foresight.existing), known_configuration=False)

    @cached_property
    def after(self) -> "Stage":
        """What is known with all of it."""
        return self._stage(len(self.whitened), known_configuration=False)

    @cached_property
    def with_known_configuration(self) -> "Stage":
        """What is known with all of it, if θ comes to be known too."""
        return self._stage(len(self.whitened), known_configuration=True)

    def mean(self, total: FloatArray | float) -> FloatArray:
        """Return a mean over all draws, given the sum over this rank's."""
        return np.asarray(sum(self.ranks.gather(total)) / len(self.foresight.model.tangents))

    def typical(self) -> LinearBelief:
        """Return the belief after the design, for the mean of the draws' derivatives."""
        of_state = self.foresight.model.tangents.mean(axis=0)
        tangent = self.foresight.tangent(of_state)
        spread = self.foresight.spread(self.whitened @ tangent)
        return LinearBelief(self.factor, SIGNAL, self._sensors @ tangent, of_state, spread)

    def total_variances(self, mixtures: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the total variance of mixtures · parameters with parts of the design.

        They are each leading part of it, and then the whole without each member.
        """
        existing = len(self.foresight.existing)
        identity = np.eye(len(self.whitened), len(self._owners), -existing)
        whitening = self.factor.whiten_coupled(identity)[existing:]
        members = range(self._owners[-1] + 1)
        # Dropping a member takes its directions out of the whitened measurements.
        dropped = [np.linalg.qr(whitening[:, self._owners == member])[0] for member in members]
        model = self.foresight.model
        totals = np.zeros((2, len(members)))
        for tangent, spread in zip(self.tangents, self.before.spreads, strict=True):
            rows = self.whitened[existing:] @ tangent @ spread
            wanted = mixtures @ model.axes @ spread[: model.linear]
            # No member reaches beyond the span of all their rows, so the work is done within it.
            span = np.linalg.qr(rows.T)[0]
            totals += np.sum((wanted - wanted @ span @ span.T) ** 2)
            within = np.linalg.qr(wanted @ span, mode="r")
            rows = rows @ span
            for member, directions in zip(members, dropped, strict=True):
                parts = (rows[self._owners <= member], rows - directions @ (directions.T @ rows))
                totals[:, member] += [_variance_after(within, part) for part in parts]
        leading, without = self.mean(totals)
        return leading, without

    def _stage(self, count: int, known_configuration: bool) -> "Stage":
        whitened = self.whitened[:count]
        spread = self.foresight.spread
        return Stage(
            self, count, [spread(whitened @ t, known_configuration) for t in self.tangents]
        )


@dataclass(frozen=True)
class Stage:
    """The belief after the leading measurements of a forecast. Every method is collective.

    Attributes:
        count: Of those measurements.
        spreads: At each of this rank's draws, R with RRᵀ the covariance of the unknowns.
    """

    forecast: Forecast
    count: int
    spreads: list[FloatArray]

    @cached_property
    def covariance(self) -> FloatArray:
        """Of the parameters."""
        model = self.forecast.foresight.model
        roots = (model.axes @ spread[: model.linear] for spread in self.spreads)
        return self.forecast.mean(sum(root @ root.T for root in roots))

    @cached_property
    def errors(self) -> list[FloatArray]:
        """At each of this rank's draws, a root of the covariance of the state and of ln θ."""
        return [
            tangent @ each
            for tangent, each in zip(self.forecast.tangents, self.spreads, strict=True)
        ]

    @cached_property
    def state_covariance(self) -> FloatArray:
        """Of the state's coordinates, and then of the transformed θ."""
        return self.forecast.mean(sum(errors @ errors.T for errors in self.errors))

    @cached_property
    def target_variances(self) -> FloatArray:
        """Of the targets' noise-free values."""
        sensors, rest = self.target_readout
        total = sum(((sensors @ errors) ** 2).sum(axis=1) for errors in self.errors)
        return self.forecast.mean(total) + rest

    @cached_property
    def target_readout(self) -> tuple[FloatArray, FloatArray]:
        """The `readout` of the targets."""
        foresight = self.forecast.foresight
        targets = Measurements.readings(foresight.targets)
        return self.readout(
            foresight.model.sensors[foresight.targets], foresight.signal_at(targets)
        )

    def readout(
        self, sensors: FloatArray, signal: Mapping[str, Field]
    ) -> tuple[FloatArray, FloatArray]:
        """Return how the error at some points follows from `errors`, and its further variance."""
        forecast = self.forecast
        padded = np.pad(sensors, ((0, 0), (0, forecast.whitened.shape[1] - sensors.shape[1])))
        if not signal:
            return padded, np.zeros(len(sensors))
        loadings = forecast.factor.loadings(signal)[: self.count]
        rest = signal[SIGNAL].variances - np.einsum("rp,rp->p", loadings, loadings)
        return padded - loadings.T @ forecast.whitened[: self.count], np.maximum(rest, 0.0)

    def total_variance(
        self, subject: Callable[[FloatArray, FloatArray], FloatArray], known: FloatArray
    ) -> float:
        """Return the summed variances of a subject, if some more came to be known exactly.

        Args:
            subject: Takes a draw's spread and its errors, and returns the subject's errors.
            known: Rows that mix the unknowns.
        """
        total = 0.0
        for spread, errors in zip(self.spreads, self.errors, strict=True):
            rows = subject(spread, errors)
            span = np.linalg.qr((known @ spread).T)[0]
            total += np.sum((rows - rows @ span @ span.T) ** 2)
        return float(self.forecast.mean(total))


def _variance_after(wanted: FloatArray, whitened: FloatArray) -> float:
    """Return the total variance of some rows of unknowns with a unit prior, after some readings."""
    root = np.linalg.qr(np.vstack([whitened, np.eye(whitened.shape[1])]), mode="r")
    return float(np.sum(np.linalg.solve(root.T, wanted.T) ** 2))
