"""Make a basin's heat problem cheap, by reduced bases from the cache or from training."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.linalg
import scipy.sparse

from perthoed.bayes.forward import Forward
from perthoed.errors import InputError
from perthoed.model.heat_problem import HeatProblem
from perthoed.model.sources.flux_polynomials import FLUX_POLYNOMIALS
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.observations.noise import smallest_error
from perthoed.observations.survey import Survey
from perthoed.reduction.bound_rule import BoundRule, DependentLoadsError
from perthoed.reduction.cache import CachedTraining, cached_training
from perthoed.reduction.compression import compressed
from perthoed.reduction.full_order import FullOrder
from perthoed.reduction.reading_rule import ReadingRule
from perthoed.reduction.responses import (
    FunctionResponses,
    ReducedResponses,
    Responses,
    reduced_responses,
)
from perthoed.reduction.training import Rule
from perthoed.results.parts import ReducedBasis

# Below this dimension, sweeps are quick as they are.
COMPRESSED_FROM = 150


@dataclass(frozen=True)
class ReducedProblem:
    """A cheap model of some sensors' readings.

    Attributes:
        forward: Of all the unknowns. Its last coordinate is always 1.
        blocks: Their rows, end to end, are the full state of each of its coordinates.
        polynomials: The cheap model of the flux polynomials alone.
        full_polynomials: The full-order one.
        basis: Describes the basis that holds the polynomials.
        notes: On the cache.
    """

    forward: Forward
    blocks: tuple[FloatArray, ...]
    polynomials: Responses
    full_polynomials: FullOrder
    basis: ReducedBasis
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Basis:
    """One reduced basis, for some columns of a problem's loads."""

    columns: IntArray
    cached: CachedTraining
    responses: ReducedResponses


def reduce_problem(
    problem: HeatProblem,
    survey: Survey,
    sensors: scipy.sparse.csr_array,
    beyond: FloatArray,
    cache: Path,
) -> ReducedProblem:
    """Return the cheap model of a survey's readings. Collective.

    Args:
        problem: In full.
        survey: The points that are read.
        sensors: They read a state at those points.
        beyond: What each reading has beyond that: by each parameter, and in a last column fixed.
        cache: The folder for trained bases.
    """
    if not len(problem.conductivities.varying):
        return _at_one_configuration(problem, sensors, beyond)
    rule, groups = training_plan(problem, survey, sensors)
    bases = [_trained(problem, columns, rule, sensors, cache) for columns in groups]
    polynomials = _of_polynomials(problem, bases[0])
    assert polynomials.full is not None
    spaces = [basis.cached.training.projection.basis for basis in bases]
    blocks = [block for space in spaces for block in space.blocks()]
    unsolved = beyond[:, [*problem.adders, -1]]
    unsolved[:, :-1] += problem.ranks.sum(sensors @ problem.added_states.T)
    return ReducedProblem(
        forward=_joined(problem, bases, unsolved),
        blocks=(*blocks, problem.added_states, np.zeros((1, sensors.shape[1]))),
        polynomials=polynomials,
        full_polynomials=polynomials.full,
        basis=_described(bases[0].cached),
        notes=tuple(note for basis in bases for note in basis.cached.notes),
    )


def training_plan(
    problem: HeatProblem, survey: Survey, sensors: scipy.sparse.csr_array
) -> tuple[Rule, list[IntArray]]:
    """Return what to train for, and the loads of each basis; the polynomials lead. Collective."""
    study = problem.study
    everything = np.arange(problem.heat.loads.shape[1])
    if study.trains_for_readings:
        return _reading_rule(problem, survey, sensors), [everything]
    # The bound is for the worst mixture of loads, so unlike ones are cheaper apart.
    assert study.reduction.tolerance is not None
    basal = problem.unknowns.positions(
        *(source.block.name for source in problem.sources if source.is_basal)
    )
    is_loaded = np.any(problem.ranks.gather(problem.heat.loads[0].any(axis=1)), axis=0)
    groups = [basal, np.setdiff1d(everything[is_loaded], basal)]
    return BoundRule(study.reduction.tolerance, study.reduction.checks), [*filter(len, groups)]


def _reading_rule(problem: HeatProblem, survey: Survey, sensors: scipy.sparse.csr_array) -> Rule:
    study = problem.study
    unknowns = problem.unknowns
    read = np.concatenate([survey.main_rows, survey.existing_rows, survey.log_rows])
    goal = study.reduction.reading_error or smallest_error(study.noise, survey.stds[read]) / 10

    def draw_parameters(thetas: FloatArray, generator: np.random.Generator) -> FloatArray:
        normals = generator.normal(size=(len(thetas), unknowns.axes.shape[1]))
        parameters = unknowns.prior.mean + normals @ unknowns.axes.T
        return np.hstack([parameters, problem.fixed_weights(thetas)])

    return ReadingRule(goal, sensors, [read, survey.target_rows], draw_parameters)


def _trained(
    problem: HeatProblem,
    columns: IntArray,
    rule: Rule,
    sensors: scipy.sparse.csr_array,
    cache: Path,
) -> _Basis:
    nodes = problem.basin.domain.nodes
    try:
        cached = cached_training(problem.with_loads(columns), rule, cache, nodes)
    except DependentLoadsError as error:
        raise InputError(f"{error}, which in a study is reduction.reading_error") from None
    return _Basis(columns, cached, reduced_responses(cached.training.projection, sensors))


def _of_polynomials(problem: HeatProblem, basis: _Basis) -> ReducedResponses:
    responses = basis.responses.of_leading(problem.flux.heat)
    training = basis.cached.training
    if training.projection.keeps_residuals or responses.galerkin.dimension < COMPRESSED_FROM:
        return responses
    prior = problem.unknowns.block(FLUX_POLYNOMIALS).prior
    sizes = np.hypot(prior.mean, prior.std)
    combine = training.projection.basis.combine
    assert training.error is not None
    return compressed(responses, combine, sizes, training.error / 2, problem.ranks)


def _joined(problem: HeatProblem, bases: list[_Basis], unsolved: FloatArray) -> Forward:
    """Return one model whose coordinates are those of each basis, and then some without a solve.

    `unsolved` holds the readings of those: of each added state, and last of the ground.
    """
    sensors = np.column_stack([*(basis.responses.sensors for basis in bases), unsolved])
    coordinates = sensors.shape[1]
    parameters = len(problem.unknowns.prior.mean)
    # The bases' own readings are let go, as they may take a hundred megabytes.
    reduced = [(basis.columns, basis.responses.galerkin) for basis in bases]

    def states(thetas: FloatArray) -> FloatArray:
        by_load = np.zeros((len(thetas), coordinates, problem.heat.loads.shape[1]))
        start = 0
        for columns, galerkin in reduced:
            end = start + galerkin.dimension
            by_load[:, start:end, _as_slice(columns)] = galerkin.states(thetas)
            start = end
        fixed = by_load[..., parameters:] @ problem.fixed_weights(thetas)[..., None]
        by_load[..., parameters] = fixed[..., 0]
        by_load[:, np.arange(start, coordinates), [*problem.adders, parameters]] = 1.0
        return by_load[..., : parameters + 1]

    def changes(theta: FloatArray, moved: FloatArray, values: FloatArray) -> FloatArray:
        fixed = problem.fixed_weights(np.vstack([theta, moved]))
        mixtures = np.hstack([np.tile(values, (len(fixed), 1)), fixed])
        found = [each.changes(theta, moved, mixtures[:, columns]) for columns, each in reduced]
        return np.hstack([*found, np.zeros((len(moved), unsolved.shape[1]))])

    return Forward(sensors, states, changes)


def _as_slice(columns: IntArray) -> slice | IntArray:
    """Return a run of indices as a slice, which is assigned to several times faster."""
    is_run = columns[-1] - columns[0] == len(columns) - 1
    return slice(columns[0], columns[-1] + 1) if is_run else columns


def _at_one_configuration(
    problem: HeatProblem, sensors: scipy.sparse.csr_array, beyond: FloatArray
) -> ReducedProblem:
    """With θ known, the coordinates are the parameters themselves and 1."""
    theta = problem.conductivities.reference
    parameters = len(problem.unknowns.prior.mean)
    identity = np.eye(parameters + 1)
    directions = scipy.linalg.block_diag(np.eye(parameters), problem.fixed_weights(theta[None]))
    full = FullOrder(problem.heat, sensors)
    states = full.states(theta, directions)
    states[problem.adders] += problem.added_states
    readings = full.read(states) + beyond
    full_polynomials = FullOrder(problem.flux.heat, sensors)
    response = full_polynomials.response(theta)
    return ReducedProblem(
        forward=Forward(readings, lambda thetas: np.tile(identity, (len(thetas), 1, 1))),
        blocks=(states[:-1], states[-1:]),
        polynomials=FunctionResponses(lambda _: response),
        full_polynomials=full_polynomials,
        basis=ReducedBasis(dimension=0, error_bound=0.0, cached=False),
    )


def _described(cached: CachedTraining) -> ReducedBasis:
    training = cached.training
    assert training.error is not None
    has_bound = training.projection.keeps_residuals
    return ReducedBasis(
        dimension=training.projection.basis.dimension,
        error_bound=training.error if has_bound else np.inf,
        cached=cached.was_complete,
        reading_error=None if has_bound else training.error,
    )
