"""The model, libraries and designs that the experiments share."""

import time
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from perthoed.arrays import IntArray
from perthoed.bayes.criteria import CriterionName
from perthoed.errors import InputError
from perthoed.geology.points import grid_sites
from perthoed.parallel import SERIAL
from perthoed.reduction.coefficients import grid_configurations
from perthoed.reduction.full_order import FullOrder
from perthoed.reduction.responses import FunctionResponses, ReducedResponses, reduced_responses
from perthoed.reduction.sweep import Sweep
from perthoed.reduction.training import Training, begin, train
from perthoed.selection.choose import Method, Options, check_feasible, choose
from perthoed.selection.problem import Problem
from perthoed.selection.rules import Rules
from perthoed.workflow.job import Job

SMALL_DESIGN = 8


@dataclass(frozen=True)
class Scale:
    """The experiments' sizes. The defaults are the paper's."""

    grid: int = 80
    libraries: int = 200
    library_size: int = 25
    random_designs: int = 50_000
    timed_solves: int = 1000


@dataclass
class Findings:
    """What an experiment found.

    Attributes:
        numbers: For its JSON file.
        tables: Each with its title, headings and rows.
        plotted: What its figure shows.
    """

    numbers: dict[str, Any]
    tables: list[tuple[str, list[str], list[list[str]]]]
    plotted: dict[str, Any] = field(default_factory=dict)


class Run(NamedTuple):
    """A selection, and the seconds that it took."""

    problem: Problem
    design: list[int]
    seconds: float


class Laboratory:
    """The study's model, with the 5 x 5 library's sensors after the study's own. Collective."""

    def __init__(self, job: Job, scale: Scale) -> None:
        self.job, self.scale, self.ranks = job, scale, job.ranks
        sites = job.study.sites
        if (
            sites is None
            or not sites.grid
            or len(job.configurations) == 1
            or len(job.inputs.tables) > 1
        ):
            raise InputError(
                "the experiments need a grid of sites, ranges of conductivity and no wells"
            )
        coarse = sites.model_copy(update={"grid": (5, 5), "depths": (max(sites.depths),)})
        small = job.ranks.on_root(lambda: grid_sites(coarse, job.mesh))
        self.sensors = scipy.sparse.vstack([job.sensors, job.domain.sensors(small.xyz)[0]], "csr")
        self.points = job.points("main")
        self.large = np.arange(len(self.points))
        self.small = len(self.large) + np.arange(len(small))
        self.positions = np.vstack([self.points.xyz, small.xyz])[:, :2]
        self.sites = np.concatenate([self.points.sites(), self.small])
        self.noise = job.noise_at(self.positions)
        self.reference = FullOrder(job.model, self.sensors).response(job.reference)
        self.training_seconds = 0.0

    @cached_property
    def training(self) -> Training:
        """Trained afresh, since its time is one of the results."""
        start = time.perf_counter()
        training = begin(self.job.model, self.job.settings)
        train(training, self.job.settings)
        self.training_seconds = time.perf_counter() - start
        return training

    @cached_property
    def reduced(self) -> ReducedResponses:
        return reduced_responses(self.training.projection, self.sensors)

    @cached_property
    def grid_sweep(self) -> Sweep:
        box = self.job.conductivities
        return self.reduced.sweep(
            grid_configurations(box, [self.scale.grid] * len(box)), self.ranks
        )

    def problem(self, library: IntArray, sweep: Sweep | None = None) -> Problem:
        """Return a problem on the reduced model, or with no sweep one at the reference alone.

        The latter needs no communication, so each rank may work on a different one.
        """
        if sweep:
            return Problem(self.reduced, sweep, self.job.prior, self.noise, library)
        exact = FunctionResponses(lambda _: self.reference)
        return Problem(
            exact,
            exact.sweep(self.job.reference[None], SERIAL),
            self.job.prior,
            self.noise,
            library,
        )

    def rules(self, library: IntArray, count: int) -> Rules:
        positions = np.ascontiguousarray(self.positions[library].T)
        return Rules(count, self.sites[library], np.zeros(len(library)), positions=positions)

    def select(
        self,
        problem: Problem,
        count: int,
        method: Method = "greedy",
        criterion: CriterionName = "observability",
    ) -> Run:
        rules, options = self.rules(problem.candidates, count), Options(method, criterion)
        start = time.perf_counter()
        design = choose(problem, rules, options, check_feasible(rules, options, 0)).design
        return Run(problem, design, time.perf_counter() - start)

    def random_designs(self, count: int, size: int, seed: int = 0) -> IntArray:
        """Draw from the large library, uniformly but one sensor per site; shape (size, count)."""
        generator, sites = np.random.default_rng(seed), self.sites[self.large]
        if size > (total := len(np.unique(sites))):
            raise InputError(f"the experiments need {size} sites, but there are only {total}")
        designs = np.empty((size, count), dtype=np.int64)
        for place in range(size):
            pending = np.arange(count)
            while len(pending):
                designs[place, pending] = generator.integers(len(sites), size=len(pending))
                taken = sites[designs[:place, pending]] == sites[designs[place, pending]]
                pending = pending[taken.any(axis=0)]
        return designs

    @cached_property
    def small_runs(self) -> dict[str, Run]:
        """The greedy on the 5 x 5 library."""
        return self._both(self.small, self.grid_sweep, SMALL_DESIGN)

    @cached_property
    def large_runs(self) -> dict[str, Run]:
        """The greedy on the study's library."""
        sweep = self.reduced.sweep(self.job.configurations, self.ranks)
        return self._both(self.large, sweep, self.job.study.selection.boreholes)

    def _both(self, library: IntArray, sweep: Sweep, count: int) -> dict[str, Run]:
        return {
            "set-trained": self.select(self.problem(library, sweep), count),
            "reference-trained": self.select(self.problem(library), count),
        }
