"""Predict a survey's readings for given unknowns.

The heat problem is linear in Kirchhoff's potential Φ. A *linear reading* is Φ times dT/dΦ near that
point's own temperature, so that its errors and its noise are in K. Unless the rock is hot, it is
the temperature itself. A row of heat flow is in mW/m², and is linear as it stands.
"""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import scipy.sparse

from perthoed.bayes.forward import Forward
from perthoed.bayes.marginals import Marginals
from perthoed.bayes.unknowns import Unknowns
from perthoed.model.heat_problem import HeatProblem
from perthoed.model.reduced_problem import ReducedProblem, reduce_problem
from perthoed.model.sources.flux_polynomials import FLUX_POLYNOMIALS
from perthoed.model.state_basis import StateBasis
from perthoed.model.strata import MeanColumn, Strata, mean_column, strata_at
from perthoed.model.surface_flow import FlowRows, gauge_flows
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.observations.survey import Survey
from perthoed.processes.ranks import SERIAL, Ranks
from perthoed.study.schema import StudyFile

DEPTH_CLASSES = 12


@dataclass(frozen=True)
class Simulation:
    """A basin's readings at the rows of a survey.

    Attributes:
        problem: In full.
        reduced: The cheap model as it was trained.
        slopes: dT/dΦ at each row.
        forward: Gives the linear readings, and their derivatives.
        at_reference: Their derivative by the parameters at the reference conductivities, and in
            a last column the rest of each.
        unresolved: The variance of each that the sources' unknowns leave out.
        states: Reads the coordinates of `forward` anywhere in the basin.
        flows: The rows that are surface heat flows.
        biases: What each parameter adds to each reading, though not to the rock.
        strata: The column that each row lies in.
        ranks: They share the work of inference.
    """

    problem: HeatProblem
    survey: Survey
    reduced: ReducedProblem
    slopes: FloatArray
    forward: Forward
    at_reference: FloatArray
    unresolved: FloatArray
    states: StateBasis
    flows: FlowRows
    biases: FloatArray
    strata: Strata
    mean_column: MeanColumn
    ranks: Ranks

    @property
    def study(self) -> StudyFile:
        return self.problem.study

    @property
    def unknowns(self) -> Unknowns:
        return self.problem.unknowns

    @property
    def layer_factors(self) -> tuple[FloatArray, FloatArray]:
        """Each layer's conductivity over θ across its mean depths, and the std of its logarithm."""
        column = self.mean_column
        shares = (np.arange(16)[:, None] + 0.5) / 16
        depths = np.cumsum(column.thicknesses) - shares * column.thicknesses
        logarithms = np.log(self.problem.compaction.factors(column.order, depths))
        by_layer = logarithms[:, np.argsort(column.order)]
        return np.exp(by_layer.mean(axis=0)), by_layer.std(axis=0)

    def alone(self) -> "Simulation":
        """Return the simulation for an inversion that this rank runs by itself."""
        return replace(self, ranks=SERIAL)

    def predict(self, thetas: FloatArray, parameters: FloatArray) -> FloatArray:
        """Return the temperature in °C at every row, for each row of θ and of parameters."""
        readings = self.forward.state_at(thetas, parameters) @ self.forward.sensors.T
        return self.temperatures(readings, slice(None))

    def linear_readings(self, temperatures: FloatArray, rows: IntArray) -> FloatArray:
        """Return the linear readings of some rows, given their temperatures."""
        is_flow = self.survey.is_flow[rows]
        potentials = self.problem.kirchhoff.potential(np.where(is_flow, 0.0, temperatures))
        return np.where(is_flow, temperatures, self.slopes[rows] * potentials)

    def temperatures(self, readings: FloatArray, rows: IntArray | slice) -> FloatArray:
        """Return the temperatures of some rows, given their linear readings."""
        temperatures = self.problem.kirchhoff.temperature(readings / self.slopes[rows])
        return np.where(self.survey.is_flow[rows], readings, temperatures)

    def temperature_moments(
        self, means: FloatArray, stds: FloatArray, rows: IntArray
    ) -> tuple[FloatArray, FloatArray]:
        """Return the mean and std of some rows' temperatures, given their linear readings'."""
        return self.problem.kirchhoff.moments(means / self.slopes[rows], stds / self.slopes[rows])

    def temperature_marginals(self, readings: Marginals, rows: IntArray) -> Marginals:
        """Return the marginals of some rows' temperatures, given those of their linear readings."""
        mean, std = self.temperature_moments(readings.mean, readings.std, rows)
        quantiles = (self.temperatures(each, rows) for each in readings.quantiles)
        return Marginals(mean, std, *quantiles)

    def linearised_at(self, thetas: FloatArray, parameters: FloatArray) -> "Simulation":
        """Return the simulation with its unmeasured rows' slopes at the mean of some draws."""
        kirchhoff = self.problem.kirchhoff
        if not kirchhoff.coefficient:
            return self
        state = self.forward.state_at(thetas, parameters).mean(axis=0)
        expected = self.forward.sensors @ state / self.slopes
        is_measured = ~np.isnan(self.survey.temperatures)
        slopes = np.where(is_measured, self.slopes, kirchhoff.slope(expected))
        factors = slopes / self.slopes
        return replace(
            self,
            slopes=slopes,
            forward=replace(self.forward, sensors=factors[:, None] * self.forward.sensors),
            at_reference=factors[:, None] * self.at_reference,
            unresolved=factors**2 * self.unresolved,
        )


def build_simulation(problem: HeatProblem, survey: Survey, cache: Path) -> Simulation:
    """Reduce a problem through the cache, and read it at a survey's points. Collective."""
    reference = problem.conductivities.reference
    survey, flows = gauge_flows(problem, survey)
    slopes, sensors = linear_sensors(problem, survey)
    offsets = np.bincount(flows.rows, flows.offsets, len(slopes))
    biases = np.hstack([source.added_readings(survey.kinds) for source in problem.sources])
    beyond = np.column_stack([biases, slopes * problem.ground_part(survey.probes) + offsets])
    reduced = reduce_problem(problem, survey, sensors, beyond, cache)
    forward = flows.scaled(problem, reduced.forward)
    hidden = forward.sensors.shape[1] - reduced.forward.sensors.shape[1]

    # The polynomials' columns, and the readings at the prior's mean, are those of the full model.
    polynomials = problem.unknowns.positions(FLUX_POLYNOMIALS)
    at_reference = reduced.forward.sensors @ reduced.forward.states(reference[None])[0]
    at_reference[:, polynomials] = reduced.full_polynomials.response(reference).matrix
    rest = problem.unknowns.prior.mean.copy()
    rest[polynomials] = 0.0
    exact = slopes * problem.read(survey.probes, problem.state(reference, rest))
    at_reference[:, -1] = exact + offsets + (biases - at_reference[:, :-1]) @ rest

    loads = np.vstack([source.unresolved_loads(problem.heat) for source in problem.sources])
    solved = [problem.heat.solve(reference, load, 1e-6) for load in loads]
    remainders = np.reshape(solved, loads.shape)
    return Simulation(
        problem=problem,
        survey=survey,
        reduced=reduced,
        slopes=slopes,
        forward=forward,
        at_reference=at_reference,
        unresolved=_pooled(problem, survey, problem.ranks.sum(sensors @ remainders.T)),
        states=StateBasis(problem, reduced.blocks, remainders, hidden),
        flows=flows,
        biases=biases,
        strata=strata_at(problem, survey.places),
        mean_column=mean_column(problem),
        ranks=problem.ranks,
    )


def linear_sensors(
    problem: HeatProblem, survey: Survey
) -> tuple[FloatArray, scipy.sparse.csr_array]:
    """Return each row's dT/dΦ, and the matrix from a state to the linear readings. Collective.

    The slopes are taken at the measured temperatures, or else at the prior's.
    """
    kirchhoff = problem.kirchhoff
    slopes = np.ones(len(survey.positions))
    if kirchhoff.coefficient:
        state = problem.state(problem.conductivities.reference, problem.unknowns.prior.mean)
        expected = problem.read(survey.probes, state)
        measured = kirchhoff.potential(np.where(survey.is_flow, 0.0, survey.temperatures))
        slopes = kirchhoff.slope(np.where(np.isnan(measured), expected, measured))
        slopes[survey.is_flow] = 1.0
    return slopes, (scipy.sparse.diags_array(slopes) @ survey.probes.of_unknowns).tocsr()


def _pooled(problem: HeatProblem, survey: Survey, draws: FloatArray) -> FloatArray:
    """Return each row's variance from a few draws. It depends mostly on depth, so pool by that."""
    shares = survey.depths / np.ptp(problem.basin.domain.extent[2])
    classes = np.unique(np.floor(DEPTH_CLASSES * shares), return_inverse=True)[1]
    pooled: FloatArray = np.bincount(classes, (draws**2).sum(axis=1)) / np.bincount(classes)
    return pooled[classes]
