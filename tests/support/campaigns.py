"""A small random campaign, whose expected error has a dense formula."""

import itertools

import numpy as np

import perthoed
from perthoed.bayes.linearisation import Linearisation
from perthoed.processes.ranks import SERIAL
from perthoed.selection.campaign import plan_campaign
from perthoed.selection.candidates import NO_ROW, Candidates
from perthoed.selection.choose import choose
from perthoed.selection.expected_error import ExpectedError
from perthoed.selection.forecast import forecast
from perthoed.selection.options import Options
from perthoed.selection.rules import Rules

SITES = 6


class Campaign:
    """Two logs at each site, one of them cored, and an existing well; 3 parameters and 2 θ."""

    def __init__(self, seed, has_budget):
        generator = np.random.default_rng(seed)
        blocks = np.arange(6 * SITES).reshape(2 * SITES, 3)
        blocks[::3, 2] = NO_ROW
        self.existing = np.array([6 * SITES])
        places = generator.random(SITES + 1)[np.arange(6 * SITES + 1) // 6]
        self.own = generator.uniform(0.2, 2, len(places))
        shared = np.exp(-np.abs(places[:, None] - places) / generator.uniform(0.05, 2))
        self.covariance = generator.uniform(0, 3) * shared + np.diag(self.own)
        self.scale = generator.uniform(0.5, 2)
        self.tangents = generator.normal(size=(3, len(places), 5))
        self.subject = generator.normal(size=(2, 3))
        cores = generator.integers(0, 2, (2 * SITES, 2)) * np.tile([[0.0], [3.0]], (SITES, 1))
        costs = generator.uniform(1, 3, 2 * SITES) + cores.sum(axis=1) / 6
        self.candidates = Candidates(blocks, np.arange(2 * SITES) // 2, costs, cores=cores)
        self.rules = Rules(self.candidates, 3, 5.5 if has_budget else np.inf)

    def objective(self):
        sensors = np.eye(len(self.own))
        model = Linearisation(
            sensors, self.tangents, np.eye(3), np.diag([0.3, 0.2]), None, None, None
        )
        noise = perthoed.Noise(self.covariance, self.scale)
        is_measured = np.zeros(1, dtype=bool)
        no_targets = self.existing[:0]
        found = forecast(
            model, noise, self.candidates, self.existing, is_measured, no_targets, SERIAL
        )
        subjects = [self.subject @ draw.parameters for draw in found.draws]
        return ExpectedError("flux", found, subjects, 0.01, SERIAL)

    def error(self, design):
        rows = [*self.existing, *self.candidates.rows_of(design)]
        covariance = self.scale * self.covariance[np.ix_(rows, rows)]
        by_cores = ((self.candidates.cores[list(design)] * [0.3, 0.2]) ** 2).sum(axis=0)
        variances = []
        for tangent in self.tangents[:, rows]:
            precision = np.diag([1, 1, 1, *(1 + by_cores)])
            precision += tangent.T @ np.linalg.solve(covariance, tangent)
            variances.append(
                np.trace(self.subject @ np.linalg.inv(precision)[:3, :3] @ self.subject.T)
            )
        return np.sqrt(np.mean(variances) + 0.01)

    def allowed(self):
        for size in (1, 2, 3) if self.rules.has_budget else (3,):
            for design in itertools.combinations(range(2 * SITES), size):
                is_paid = self.candidates.costs[list(design)].sum() <= self.rules.budget
                if is_paid and len({member // 2 for member in design}) == size:
                    yield list(design)

    def chosen(self, method):
        options = Options(method, "flux", starts=1)
        return choose(self.objective(), plan_campaign(self.rules, options, 3)).design
