"""A small random campaign, whose expected error has a dense formula."""

import itertools

import numpy as np
import scipy.linalg

import perthoed
from perthoed.bayes.fields import SHAPES, Field, by_distance
from perthoed.bayes.linearisation import Linearisation
from perthoed.criteria import CRITERIA, prospect
from perthoed.criteria.losses import Decision, Stakes
from perthoed.processes.ranks import SERIAL
from perthoed.selection.campaign import plan_campaign
from perthoed.selection.candidates import NO_ROW, Candidates
from perthoed.selection.choose import choose
from perthoed.selection.expected_error import ExpectedError
from perthoed.selection.foresight import Foresight, Signal
from perthoed.selection.joint_rows import JointRows
from perthoed.selection.library import Library
from perthoed.selection.options import Options
from perthoed.selection.rules import Rules

SITES = 6
TARGETS = 4
SPREADS_OF_THETA = np.array([0.3, 0.2])
UNRESOLVED = 0.005


class Campaign:
    """Two logs at each site, one of them cored, and an existing well; 3 parameters and 2 θ.

    If it `varies`, readings, cores and targets share a field of three causes.
    """

    def __init__(self, seed, has_budget, criterion="flux", varies=False):
        generator = np.random.default_rng(seed)
        self.criterion = criterion
        blocks = np.arange(6 * SITES).reshape(2 * SITES, 3)
        blocks[::3, 2] = NO_ROW
        self.existing = np.array([6 * SITES])
        self.targets = 6 * SITES + 1 + np.arange(TARGETS)
        places = generator.random(SITES + 1)[np.arange(6 * SITES + 1) // 6]
        self.places = places = np.append(places, generator.random(TARGETS))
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
        self.patterns = varies * generator.normal(size=(len(places), 3))
        self.core_patterns = varies * 0.2 * np.eye(2, 3)
        self.margins = generator.normal(0, 2, TARGETS)

    def foresight(self):
        sensors = np.eye(len(self.own))
        entries = np.diag(SPREADS_OF_THETA)
        model = Linearisation(sensors, self.tangents, np.eye(3), entries, None, None, None)
        noise = perthoed.Noise(self.covariance, self.scale)
        field = Field(self.patterns, self.places[:, None], by_distance(SHAPES["gaussian"][0], 0.3))
        signal = Signal(field, self.core_patterns) if self.patterns.any() else None
        return Foresight(model, noise, self.existing, np.zeros(1, bool), self.targets, signal)

    def objective(self):
        foresight = self.foresight()
        mixtures = self.subject if self.criterion == "flux" else None
        rows = JointRows(foresight, self.candidates, mixtures)
        stakes = Stakes(np.full(rows.subjects.shape[1], UNRESOLVED), self.decision())
        library = Library(foresight.noise, self.candidates, self.existing)
        loss = CRITERIA[self.criterion].loss(stakes)
        return ExpectedError(self.criterion, rows, library, loss, SERIAL)

    def decision(self):
        return Decision(self.margins, self.variances([])[2:], gain=3.0, loss=2.0)

    def variances(self, design):
        """Return those of the subject and then of the targets, by conditioning one big matrix."""
        read = [*self.existing, *self.candidates.rows_of(design)]
        holes, entries = np.nonzero(self.candidates.cores[list(design)])
        at_cores = 6 * self.candidates.sites[list(design)][holes]
        places = self.places[[*read, *at_cores, 0, 0, *self.targets]]
        patterns = np.vstack(
            [
                self.patterns[read],
                self.core_patterns[entries],
                np.zeros((2, 3)),
                self.patterns[self.targets],
            ]
        )
        errors = patterns @ patterns.T * np.exp(-(((places[:, None] - places) / 0.3) ** 2) / 2)
        noise = self.scale * self.covariance[np.ix_(read, read)]
        count = len(read) + len(holes)
        errors[:count, :count] += scipy.linalg.block_diag(noise, np.eye(len(holes)) / 9)
        of_cores = np.pad(np.diag(SPREADS_OF_THETA), ((0, 0), (3, 0)))[entries]
        variances = []
        for tangent in self.tangents:
            subject = np.pad(self.subject, ((0, 0), (0, 2)))
            rows = np.vstack([tangent[read], of_cores, subject, tangent[self.targets]])
            joint = rows @ rows.T + errors
            crossed = joint[:count, count:]
            explained = crossed.T @ np.linalg.solve(joint[:count, :count], crossed)
            variances.append(np.diag(joint[count:, count:] - explained))
        return np.mean(variances, axis=0) + UNRESOLVED

    def error(self, design):
        of_subject, of_targets = np.split(self.variances(design), [2])
        if self.criterion == "prospect":
            return prospect.regrets(self.decision(), of_targets).mean() / 2.5
        return np.sqrt(of_subject.sum() if self.criterion == "flux" else of_targets.mean())

    def allowed(self):
        for size in (1, 2, 3) if self.rules.has_budget else (3,):
            for design in itertools.combinations(range(2 * SITES), size):
                is_paid = self.candidates.costs[list(design)].sum() <= self.rules.budget
                if is_paid and len({member // 2 for member in design}) == size:
                    yield list(design)

    def chosen(self, method):
        options = Options(method, self.criterion, starts=1)
        return choose(self.objective(), plan_campaign(self.rules, options, 3)).design
