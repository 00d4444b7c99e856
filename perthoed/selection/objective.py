"""The worst case over a few configurations, which stands in for the worst case over all.

A search adds the configuration at which its best design does worst, until that one is already
there. The design's worst case over the few is then its worst case over all, and every other
design's is no higher over all than over the few.
"""

from collections.abc import Sequence

import numpy as np
import scipy.linalg

from perthoed.bayes.criteria import Criterion
from perthoed.selection.problem import Problem


class Objective:
    """A criterion at the active configurations, with the existing sensors folded in.

    The numbers come from the full-order model. The reduced one differs a little from one
    number of ranks to another, and a search would follow those differences.

    Attributes:
        rows: What each candidate adds, shape (active, size, candidates).
        offsets: The criterion's matrix J with no new sensor, shape (active, size, size).
        weights: Its weights W, shape (active, size, size).
    """

    def __init__(self, problem: Problem, criterion: Criterion) -> None:
        self.problem, self.criterion = problem, criterion
        self.active: list[int] = []
        self.rows = np.empty((0, criterion.size, len(problem.candidates)))
        self.offsets = self.weights = np.empty((0, criterion.size, criterion.size))

    def cover(self, design: Sequence[int]) -> bool:
        """Activate the design's worst configuration; return whether it was new. Collective."""
        problem, criterion = self.problem, self.criterion
        index = problem.outcome(design, criterion).configuration
        if index in self.active:
            return False
        response = problem.responses.exact(problem.sweep.configurations[index])
        columns, weight = criterion.columns, np.eye(criterion.size)
        if criterion.name == "state_observability":
            factor = np.linalg.cholesky(columns.T @ response.gram @ columns)
            columns = scipy.linalg.solve_triangular(factor, columns.T, lower=True).T
        matrix = response.matrix @ columns
        if criterion.name == "prediction":
            targets = problem.target_mixing @ matrix[problem.targets]
            weight = targets.T @ targets
        known, added = problem.library.condition(matrix)
        self.active.append(index)
        self.rows = np.ascontiguousarray(np.concatenate([self.rows, added.T[None]]))
        self.offsets = np.concatenate([self.offsets, [criterion.offset + known.T @ known]])
        self.weights = np.concatenate([self.weights, [weight]])
        return True
