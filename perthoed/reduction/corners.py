"""A search for the lowest corner of a box whose corners are too many to try."""

from collections.abc import Callable

import numpy as np

from perthoed.numerics.arrays import TIE, FloatArray, first_largest

# Besides the lowest and the highest corner, descents start from this many of the best points.
STARTS = 3

Scores = Callable[[FloatArray], FloatArray]


class RecentStates:
    """Remembers states, as the searches for one design and the next pass much the same corners."""

    def __init__(self, states: Callable[[FloatArray], FloatArray], most: int) -> None:
        self._states = states
        self._most = most
        self._known: dict[bytes, FloatArray] = {}

    def __call__(self, thetas: FloatArray) -> FloatArray:
        keys = [theta.tobytes() for theta in thetas]
        found = {key: self._known.pop(key) for key in set(keys) if key in self._known}
        # Solved together, they cost one pass over the operators.
        if missing := [index for index, key in enumerate(keys) if key not in found]:
            for index, state in zip(missing, self._states(thetas[missing]), strict=True):
                found[keys[index]] = state.copy()
        self._known |= found
        while len(self._known) > self._most:
            del self._known[next(iter(self._known))]
        return np.array([found[key] for key in keys])


class CornerSearch:
    """Descends from corner to corner. What one search finds, later ones try too.

    Attributes:
        found: The configurations at which the searches so far have ended.
    """

    def __init__(self, box: FloatArray) -> None:
        self._box = box
        self.found = np.empty((0, len(box)))

    def lowest(
        self, score: Scores, points: FloatArray, scores: FloatArray
    ) -> tuple[FloatArray, float]:
        """Return the lowest configuration and its score, given points that are scored already."""
        if len(self.found):
            points = np.vstack([points, self.found])
            scores = np.concatenate([scores, score(self.found)])
        merits = -scores
        starts = list(self._box.T)
        for _ in range(STARTS):
            best = first_largest(merits)
            starts.append(points[best])
            merits[best] = -np.inf

        ends = [self._descend(score, start) for start in np.unique(starts, axis=0)]
        theta, value = ends[first_largest(-np.array([value for _, value in ends]))]
        if not (points == theta).all(axis=1).any():
            self.found = np.vstack([self.found, theta])
        return theta, value

    def _descend(self, score: Scores, theta: FloatArray) -> tuple[FloatArray, float]:
        """Move entries of θ to an end of their range, until no such move lowers the score."""
        value = float(score(theta[None])[0])
        while True:
            entries, sides = np.nonzero(self._box != theta[:, None])
            trials = np.tile(theta, (len(entries), 1))
            trials[np.arange(len(entries)), entries] = self._box[entries, sides]
            values = score(trials)
            helpful = np.flatnonzero(values < value - TIE * abs(value))
            if not len(helpful):
                return theta, value

            # Making all the helpful moves at once usually saves a step for each.
            together = theta.copy()
            for move in helpful[np.argsort(-values[helpful], kind="stable")]:
                together[entries[move]] = self._box[entries[move], sides[move]]
            trials = np.vstack([trials[helpful], together])
            values = np.append(values[helpful], score(together[None]))
            best = first_largest(-values)
            theta = trials[best]
            value = float(values[best])
