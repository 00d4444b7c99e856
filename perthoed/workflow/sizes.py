"""What a job will need of time and memory. `make benchmark` holds this against real jobs."""

import math
from dataclasses import dataclass, field

import numpy as np

from perthoed.bayes.linearisation import DRAWS
from perthoed.criteria import error_criterion
from perthoed.numerics.arrays import FloatArray
from perthoed.observations.noise import smallest_error
from perthoed.reduction.sweep import KEPT_NUMBERS
from perthoed.reduction.training import MAX_DIMENSION
from perthoed.results.parts import Estimate
from perthoed.study.schema import StudyFile

LIBRARY_BYTES = 450 * 2**20  # on each rank


@dataclass(frozen=True)
class Sizes:
    """What a job's cost depends on.

    Attributes:
        readings: Wells, targets and readings together.
        correlated: The rows of the noise's dense covariance.
        deepest: The depth of the deepest candidate.
        modes: Of the flux field.
        stds: The own errors that tables list, or NaN.
    """

    study: StudyFile
    nodes: int
    on_grid: bool
    candidates: int
    readings: int = 0
    correlated: int = 0
    deepest: float = 0.0
    modes: int = 0
    stds: FloatArray = field(default_factory=lambda: np.full(1, np.nan))

    @property
    def configurations(self) -> int:
        wanted = self.study.selection.configurations
        if wanted == "reference":
            return 1
        return math.prod(wanted) if isinstance(wanted, tuple) else wanted

    @property
    def loads(self) -> int:
        heated = len(self.study.layers_of_uncertain_heat)
        return len(self.study.flux.std) + self.modes + heated + 1

    @property
    def linearised_numbers(self) -> float:
        """How many numbers an expected error keeps of the candidates."""
        sites = self.study.sites
        if sites is None or not error_criterion(self.study.selection.criterion):
            return 0.0
        layers = len(self.study.layers)
        rows = self.deepest / sites.log_spacing if sites.log_spacing else 1
        if sites.cores:  # they may come with cores and without
            rows = 2 * (rows + layers / 2)
        return DRAWS * self.candidates * rows * (self.loads + layers)

    @property
    def is_box(self) -> bool:
        """Whether the mesh and the rock may allow the solver whose preconditioner is exact."""
        is_plain = not any(layer.porosity or layer.anisotropy != 1 for layer in self.study.layers)
        return self.on_grid and is_plain and self.study.basin.mesher != "layers"

    def estimate(self, ranks: int) -> Estimate:
        memory = LIBRARY_BYTES + sum(self.bytes_per_rank(ranks).values())
        return Estimate(seconds=self.seconds(ranks), bytes_per_rank=memory)

    def basis(self, growth: float = 2) -> int:
        """Guess the reduced dimension, given its order of growth in the number of layers.

        For a tolerance, Perth with its faults has order 2 from 3 to 8 layers. Smooth basins have
        less.
        """
        study = self.study
        terms = len(study.flux.std)
        uncertain = study.uncertain_layers
        if study.takes_conductivities_as_known:
            return terms
        if study.trains_for_readings:
            goal = study.reduction.reading_error or smallest_error(study.noise, self.stds) / 10
            guess = 9 * (uncertain * self.loads**0.5) ** 0.75 * (0.05 / goal) ** 0.4
        else:
            ratios = min(uncertain, len(study.layers) - 1)
            digits = -math.log10(study.reduction.tolerance or 1)
            guess = (terms + self.modes) * (1 + 15 * (ratios / 2 * digits / 4) ** growth)
        return min(round(guess), MAX_DIMENSION)

    def bytes_per_rank(self, ranks: int, growth: float = 2) -> dict[str, float]:
        """Return the memory that each rank will allocate, by the key that sets it."""
        study = self.study
        layers = len(study.layers)
        basis = self.basis(growth)
        has_residuals = not study.trains_for_readings
        vectors = basis * (1 + layers * has_residuals) + 2 * (self.loads + layers) + 30
        matrices = 800 if self.is_box else 1300 if self.on_grid else 2000
        by_node = 200 + (8 * vectors + matrices) / ranks
        by_candidate = basis + 6 * study.selection.boreholes + 2 * self.correlated + 100
        points = 8.0 * (self.candidates * by_candidate + 4 * self.readings * basis)
        by_configuration = 8 * (2 * layers + 2)
        states = self.configurations * basis * len(study.flux.std) / ranks
        kept = 8 * min(states, KEPT_NUMBERS) * (layers > 3)
        is_checked = has_residuals and self.configurations > 1
        return {
            "basin.cells": self.nodes * by_node,
            "layers": 2 * 8.0 * layers * basis**2,
            "sites": points + 8 * self.linearised_numbers + 32 * self.correlated**2,
            "selection.configurations": by_configuration * self.configurations + kept,
            "reduction.checks": by_configuration * study.reduction.checks * is_checked,
        }

    def seconds(self, ranks: int) -> float:
        """Return a rough time for `select` with an empty cache, on a current x86-64 core."""
        selection = self.study.selection
        solves = (selection.boreholes + 40 + 20 * len(self.study.layers)) * self._solve_seconds
        search = 4e-5 * self.candidates * selection.boreholes * (selection.method != "greedy")
        search += 2e-8 * self.linearised_numbers * selection.boreholes * ranks
        if self.study.takes_conductivities_as_known:
            reduced = self.loads * self._solve_seconds
        elif self.study.trains_for_readings:
            reduced = self._seconds_for_readings()
        else:
            reduced = self._seconds_for_tolerance()
        return 8 + (solves + search + reduced) / ranks

    @property
    def _solve_seconds(self) -> float:
        return self.nodes * (0.6e-6 if self.on_grid else 6e-6)

    def _seconds_for_readings(self) -> float:
        """Of training, and of the sweeps."""
        layers = len(self.study.layers)
        basis = self.basis()
        snapshot = self._solve_seconds + self.nodes * (3e-8 * layers + 5e-10 * basis)

        def solve(dimension: float) -> float:
            return 5e-5 + dimension**2 * (2e-11 * dimension + 1e-10 * layers)

        corners = 1000 * layers
        sweeps = solve(min(basis, 50 + 10 * layers)) * (self.configurations + corners)
        return basis * snapshot + sweeps + 2 * DRAWS * layers * solve(basis)

    def _seconds_for_tolerance(self) -> float:
        layers = len(self.study.layers)
        basis = self.basis()
        # In a box, the residual's representers need no iteration.
        snapshot = self._solve_seconds * (1 if self.is_box else layers)
        residuals = self.nodes * basis * layers**2 * (1e-9 if layers <= 3 else 4e-10)
        point = 2e-6 if layers <= 3 else 3e-10 * (basis * layers) ** 2
        points = 2 * self.study.reduction.checks + self.configurations
        return basis * (snapshot + residuals) + point * points
