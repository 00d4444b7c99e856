"""The model, libraries and designs that the experiments share."""

import time
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from perthoed.criteria import CriterionName
from perthoed.errors import InputError
from perthoed.geology.points import grid_sites
from perthoed.model.conductivity import Conductivities
from perthoed.model.sources.flux_polynomials import FLUX_POLYNOMIALS
from perthoed.numerics.arrays import IntArray
from perthoed.observations.noise import noise_at
from perthoed.paper.problem import Problem
from perthoed.paper.worst_case import WorstCase
from perthoed.processes.ranks import SERIAL
from perthoed.reduction.bound_rule import BoundRule
from perthoed.reduction.coefficients import Configurations, grid_configurations
from perthoed.reduction.full_order import RANKING_ACCURACY, FullOrder
from perthoed.reduction.responses import (
    FunctionResponses,
    ReducedResponses,
    Responses,
    reduced_responses,
)
from perthoed.reduction.sweep import Sweep
from perthoed.reduction.training import Training, train
from perthoed.selection.campaign import plan_campaign
from perthoed.selection.candidates import Candidates, single_readings
from perthoed.selection.choose import choose
from perthoed.selection.options import Method, Options
from perthoed.selection.rules import Rules
from perthoed.study.schema import DEFAULT_TOLERANCE
from perthoed.workflow.setting import Setting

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

    def __init__(self, setting: Setting, scale: Scale) -> None:
        study = setting.study
        survey = setting.survey
        self.study = study
        self.scale = scale
        basin = setting.basin
        self.ranks = basin.domain.ranks
        self.conductivity = Conductivities.of(study)
        self.configurations = self.conductivity.configurations(study.selection)
        has_wells = len(survey.existing) or len(survey.targets)
        if (
            not (study.sites and study.sites.grid)
            or len(self.configurations.points) == 1
            or has_wells
        ):
            raise InputError(
                "the experiments need a grid of sites, ranges of conductivity and no wells"
            )

        coarse = study.sites.model_copy(
            update={"grid": (5, 5), "depths": (max(study.sites.depths),)}
        )
        small = basin.from_root(lambda geometry: grid_sites(coarse, geometry.mesh))
        small_sensors = basin.domain.sensors(small.xyz)[0]
        self.sensors = scipy.sparse.vstack([survey.probes.of_unknowns, small_sensors], "csr")
        self.points = survey.main
        self.large = survey.main_rows
        self.small = len(self.large) + np.arange(len(small))
        self.positions = np.vstack([self.points.xyz, small.xyz])[:, :2]
        self.sites = np.concatenate([survey.sites, self.small])
        self.noise = noise_at(study.noise, self.positions)
        problem = setting.assemble()
        self.unknowns = problem.unknowns
        self.model = problem.flux.heat
        self.reference = FullOrder(self.model, self.sensors).response(self.conductivity.reference)
        self.rule = BoundRule(
            study.reduction.tolerance or DEFAULT_TOLERANCE, study.reduction.checks
        )
        self.prior = self.unknowns.block(FLUX_POLYNOMIALS).prior
        self.training_seconds = 0.0

    @cached_property
    def training(self) -> Training:
        """Trained afresh, since its time is one of the results."""
        start = time.perf_counter()
        training = self.rule.begin(self.model)
        train(training, self.rule)
        self.training_seconds = time.perf_counter() - start
        return training

    @cached_property
    def reduced(self) -> ReducedResponses:
        return reduced_responses(self.training.projection, self.sensors)

    @cached_property
    def grid_sweep(self) -> Sweep:
        box = self.conductivity.box
        grid = grid_configurations(box, [self.scale.grid] * len(box))
        return self.reduced.sweep(grid, self.ranks)

    def candidates(self, library: IntArray) -> Candidates:
        return single_readings(library, self.sites[library], positions=self.positions[library])

    def problem(self, library: IntArray, sweep: Sweep | None = None) -> Problem:
        """Return a problem on the reduced model, or with no sweep one at the reference alone.

        The latter needs no communication, so each rank may work on a different one.
        """
        responses: Responses
        if sweep:
            responses = self.reduced
        else:
            responses = FunctionResponses(lambda _: self.reference)
            sweep = responses.sweep(Configurations(self.conductivity.reference[None]), SERIAL)
        candidates = self.candidates(library)
        return Problem(
            responses, sweep, self.prior, self.noise, candidates, accuracy=RANKING_ACCURACY
        )

    def rules(self, library: IntArray, count: int) -> Rules:
        return Rules(self.candidates(library), count)

    def select(
        self,
        problem: Problem,
        count: int,
        method: Method = "greedy",
        criterion: CriterionName = "observability",
    ) -> Run:
        start = time.perf_counter()
        rules = Rules(problem.candidates, count)
        campaign = plan_campaign(rules, Options(method, criterion), problem.axes.shape[1])
        scored = problem.criterion(criterion, problem.subspace(campaign.feasible))
        design = choose(WorstCase(problem, scored), campaign).design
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
        sweep = self.reduced.sweep(self.configurations, self.ranks)
        return self._both(self.large, sweep, self.study.selection.boreholes)

    def _both(self, library: IntArray, sweep: Sweep, count: int) -> dict[str, Run]:
        return {
            "set-trained": self.select(self.problem(library, sweep), count),
            "reference-trained": self.select(self.problem(library), count),
        }
