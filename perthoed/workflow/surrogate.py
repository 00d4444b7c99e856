"""Reduce a basin's model through the cache, and read it at a survey's points."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.linalg
import scipy.sparse

from perthoed.basin.bottom import bottom_loads
from perthoed.bayes.forward import Forward
from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray, IntArray, fingerprint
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
from perthoed.workflow.models import BasinModel
from perthoed.workflow.noise import smallest_error
from perthoed.workflow.setting import Setting
from perthoed.workflow.state_basis import StateBasis
from perthoed.workflow.thermometers import Thermometers, thermometers_of
from perthoed.workflow.unknowns import FLUX_FIELD, FLUX_POLYNOMIALS

REMAINDER_DRAWS = 8
DEPTH_CLASSES = 12
# Below this dimension, sweeps are quick as they are.
COMPRESSED_FROM = 150


@dataclass(frozen=True)
class Surrogate:
    """A basin's readings at a survey's points, as `thermometers` defines them.

    Attributes:
        full: Of the flux polynomials, for single configurations.
        responses: Of the flux polynomials, as the paper's criteria see them.
        forward: Of everything, as inference sees it.
        at_reference: G at the reference conductivities, and beside it the rest of each reading.
        unresolved: The variance of each reading that the flux field's modes leave out.
        states: Those of the coordinates of `forward`.
    """

    model: BasinModel
    thermometers: Thermometers
    full: FullOrder
    responses: Responses
    forward: Forward
    at_reference: FloatArray
    unresolved: FloatArray
    states: StateBasis
    basis: ReducedBasis
    notes: tuple[str, ...]


@dataclass(frozen=True)
class _Reduced:
    """One reduced basis, for some of a model's loads."""

    columns: IntArray
    cached: CachedTraining
    responses: ReducedResponses


def surrogate_of(model: BasinModel, setting: Setting, cache: Path) -> Surrogate:
    """Collective."""
    unknowns = setting.unknowns
    reference = unknowns.configuration.reference
    thermometers = thermometers_of(model, setting.survey, unknowns)
    probes = setting.survey.probes
    sensors = (scipy.sparse.diags_array(thermometers.slopes) @ probes.of_unknowns).tocsr()
    ground = thermometers.slopes * model.ground_part(probes)
    polynomials = unknowns.positions(FLUX_POLYNOMIALS)

    responses: Responses
    if len(unknowns.configuration.varying):
        parts = _reduced_parts(model, setting, sensors, cache)
        responses = _of_polynomials(model, setting, parts[0])
        assert responses.full is not None
        full = responses.full
        forward = _joined(model, parts, ground)
        spaces = [part.cached.training.projection.basis for part in parts]
        blocks = [block for space in spaces for block in space.blocks()]
        blocks.append(np.zeros((1, sensors.shape[1])))
        basis = _described(parts[0])
    else:  # one configuration needs no reduced basis
        parts = []
        full = FullOrder(model.with_loads(polynomials), sensors)
        response = full.response(reference)
        responses = FunctionResponses(lambda _: response)
        forward, states = _fixed(model, sensors, ground, reference)
        blocks = [states[:-1], states[-1:]]
        basis = ReducedBasis(dimension=0, error_bound=0.0, cached=False)

    # The polynomials' columns, and the readings at the prior's mean, are those of the full model.
    at_reference = forward.sensors @ forward.states(reference[None])[0]
    at_reference[:, polynomials] = full.response(reference).matrix
    rest = unknowns.prior.mean.copy()
    rest[polynomials] = 0.0
    exact = thermometers.slopes * model.read(probes, model.state(reference, rest))
    at_reference[:, -1] = exact - at_reference[:, :-1] @ rest
    remainders = _remainders(model, setting)
    return Surrogate(
        model=model,
        thermometers=thermometers,
        full=full,
        responses=responses,
        forward=forward,
        at_reference=at_reference,
        unresolved=_unresolved(setting, sensors, remainders),
        states=StateBasis(model, tuple(blocks), remainders),
        basis=basis,
        notes=tuple(note for part in parts for note in part.cached.notes),
    )


def _reduced_parts(
    model: BasinModel, setting: Setting, sensors: scipy.sparse.csr_array, cache: Path
) -> list[_Reduced]:
    """Return the reduced bases. The leading one has the polynomials as its leading loads."""
    study = setting.study
    everything = np.arange(model.heat.loads.shape[1])
    rule: Rule
    if study.trains_for_readings:
        rule = _reading_rule(model, setting, sensors)
        groups = [everything]
    else:
        # The bound is for the worst mixture of loads, so unlike ones are cheaper apart.
        assert study.reduction.tolerance is not None
        rule = BoundRule(study.reduction.tolerance, study.reduction.checks)
        flux = setting.unknowns.positions(FLUX_POLYNOMIALS, FLUX_FIELD)
        is_loaded = np.any(setting.ranks.gather(model.heat.loads[0].any(axis=1)), axis=0)
        groups = [flux, np.setdiff1d(everything[is_loaded], flux)]

    parts = []
    for columns in filter(len, groups):
        heat = model.heat if len(columns) == len(everything) else model.with_loads(columns)
        content = fingerprint(setting.inputs.mesh_hash, *_load_keys(model, setting, columns))
        try:
            cached = cached_training(heat, rule, cache, content, setting.domain.nodes)
        except DependentLoadsError as error:
            raise InputError(f"{error}, which in a study is reduction.reading_error") from None
        parts.append(
            _Reduced(columns, cached, reduced_responses(cached.training.projection, sensors))
        )
    return parts


def _of_polynomials(model: BasinModel, setting: Setting, part: _Reduced) -> ReducedResponses:
    unknowns = setting.unknowns
    responses = part.responses.of_leading(model.with_loads(unknowns.positions(FLUX_POLYNOMIALS)))
    training = part.cached.training
    if training.projection.keeps_residuals or responses.galerkin.dimension < COMPRESSED_FROM:
        return responses
    prior = unknowns.block(FLUX_POLYNOMIALS).prior
    sizes = np.hypot(prior.mean, prior.std)
    combine = training.projection.basis.combine
    assert training.error is not None
    return compressed(responses, combine, sizes, training.error / 2, setting.ranks)


def _load_keys(model: BasinModel, setting: Setting, columns: IntArray) -> list[object]:
    """Return what, besides the mesh, the model with some of its loads depends on."""
    study = setting.study
    keys: list[object] = [model.heat.coefficients.bounds, columns, study.flux.degree]
    keys += [study.flux.local_std > 0, study.flux.correlation_length]
    if columns.max() >= len(setting.unknowns.positions(FLUX_POLYNOMIALS, FLUX_FIELD)):
        keys.append([layer.heat_bounds for layer in study.layers])
        keys.append(model.ground if len(model.outcrops) else None)
    return keys


def _reading_rule(model: BasinModel, setting: Setting, sensors: scipy.sparse.csr_array) -> Rule:
    study = setting.study
    survey = setting.survey
    unknowns = setting.unknowns
    read = np.concatenate([survey.main_rows, survey.existing_rows, survey.log_rows])
    goal = study.reduction.reading_error or smallest_error(study.noise, survey.stds[read]) / 10

    def draw_parameters(thetas: FloatArray, generator: np.random.Generator) -> FloatArray:
        normals = generator.normal(size=(len(thetas), unknowns.axes.shape[1]))
        parameters = unknowns.prior.mean + normals @ unknowns.axes.T
        return np.hstack([parameters, model.fixed_weights(thetas)])

    places = [points.xyz for points in (survey.main, survey.existing, survey.targets, survey.logs)]
    key = fingerprint(goal, *places, unknowns.prior.mean, study.flux, model.transform)
    if model.transform.coefficient:  # the sensors' slopes follow these
        key = fingerprint(key, survey.temperatures, model.ground)
    return ReadingRule(goal, sensors, [read, survey.target_rows], draw_parameters, key)


def _joined(model: BasinModel, parts: list[_Reduced], ground: FloatArray) -> Forward:
    """The coordinates are those of each basis in turn, and then one for the ground."""
    sensors = np.column_stack([*(part.responses.sensors for part in parts), ground])
    parameters = len(model.flux.mean)
    # The parts' own readings are let go, as they may take a hundred megabytes.
    reduced = [(part.columns, part.responses.galerkin) for part in parts]

    def states(thetas: FloatArray) -> FloatArray:
        by_load = np.zeros((len(thetas), sensors.shape[1], model.heat.loads.shape[1]))
        start = 0
        for columns, galerkin in reduced:
            end = start + galerkin.dimension
            by_load[:, start:end, _as_slice(columns)] = galerkin.states(thetas)
            start = end
        fixed = by_load[..., parameters:] @ model.fixed_weights(thetas)[..., None]
        by_load[..., parameters] = fixed[..., 0]
        by_load[:, -1, parameters] = 1.0
        return by_load[..., : parameters + 1]

    def changes(theta: FloatArray, moved: FloatArray, values: FloatArray) -> FloatArray:
        fixed = model.fixed_weights(np.vstack([theta, moved]))
        mixtures = np.hstack([np.tile(values, (len(fixed), 1)), fixed])
        found = [each.changes(theta, moved, mixtures[:, columns]) for columns, each in reduced]
        return np.hstack([*found, np.zeros((len(moved), 1))])

    return Forward(sensors, states, changes)


def _as_slice(columns: IntArray) -> slice | IntArray:
    """A slice is assigned to several times faster."""
    is_run = columns[-1] - columns[0] == len(columns) - 1
    return slice(columns[0], columns[-1] + 1) if is_run else columns


def _fixed(
    model: BasinModel, sensors: scipy.sparse.csr_array, ground: FloatArray, theta: FloatArray
) -> tuple[Forward, FloatArray]:
    """Return the model at one θ, whose coordinates are the parameters and 1, and their states."""
    parameters = len(model.flux.mean)
    identity = np.eye(parameters + 1)
    directions = scipy.linalg.block_diag(np.eye(parameters), model.fixed_weights(theta[None]))
    full = FullOrder(model.heat, sensors)
    states = full.states(theta, directions)
    readings = full.read(states)
    readings[:, -1] += ground
    return Forward(readings, lambda thetas: np.tile(identity, (len(thetas), 1, 1))), states


def _described(part: _Reduced) -> ReducedBasis:
    training = part.cached.training
    assert training.error is not None
    has_bound = training.projection.keeps_residuals
    return ReducedBasis(
        dimension=training.projection.basis.dimension,
        error_bound=training.error if has_bound else np.inf,
        cached=part.cached.was_complete,
        reading_error=None if has_bound else training.error,
    )


def _remainders(model: BasinModel, setting: Setting) -> FloatArray:
    """Solve for a few draws of what the flux field's modes leave out; see `StateBasis`."""
    field = setting.field
    if field is None:
        return np.empty((0, model.heat.loads.shape[2]))
    theta = setting.unknowns.configuration.reference
    loads = bottom_loads(setting.domain, lambda places: field.remainders(places, REMAINDER_DRAWS))
    states = np.array([model.heat.solve(theta, load, 1e-6) for load in loads])
    return states / math.sqrt(REMAINDER_DRAWS)


def _unresolved(
    setting: Setting, sensors: scipy.sparse.csr_array, remainders: FloatArray
) -> FloatArray:
    """It depends mostly on depth, so like depths are pooled."""
    squares = np.sum(setting.ranks.sum(sensors @ remainders.T) ** 2, axis=1)
    shares = setting.survey.depths / np.ptp(setting.domain.extent[2])
    classes = np.unique(np.floor(DEPTH_CLASSES * shares), return_inverse=True)[1]
    pooled: FloatArray = np.bincount(classes, squares) / np.bincount(classes)
    return pooled[classes]
