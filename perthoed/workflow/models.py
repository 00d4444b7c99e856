"""Assemble a basin's heat problem, and reduce it through the cache."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from perthoed import progress
from perthoed.arrays import FloatArray, fingerprint
from perthoed.basin.domain import Domain
from perthoed.basin.heat import HeatModel, assemble
from perthoed.bayes.forward import Forward
from perthoed.reduction.cache import CachedTraining, cached_training
from perthoed.reduction.full_order import FullOrder
from perthoed.reduction.responses import FunctionResponses, Responses, reduced_responses
from perthoed.reduction.training import Settings
from perthoed.results.parts import ReducedBasis
from perthoed.study.schema import StudyFile
from perthoed.workflow.setting import Setting


@dataclass(frozen=True)
class BasinModel:
    """The temperature is the ground's, plus a part for the basal flux and one for the rocks' heat.

    Attributes:
        flux: Its parameters are the flux's coefficients.
        radiogenic: Its one parameter is 1. None if the rocks make no heat.
    """

    surface_temperature: float
    flux: HeatModel
    radiogenic: HeatModel | None

    def rise(self, flux: FullOrder, theta: FloatArray, parameters: FloatArray) -> FloatArray:
        """Return the full-order temperature above the ground's, on this rank's unknowns."""
        state: FloatArray = flux.states(theta, parameters[None])[0]
        if self.radiogenic:
            state += FullOrder(self.radiogenic, flux.sensors).states(theta, np.ones((1, 1)))[0]
        return state


@dataclass(frozen=True)
class Surrogate:
    """A basin's readings at a survey's points.

    Attributes:
        full: Of the flux's part, for single configurations.
        responses: Of the flux's part, as the selector sees it.
        forward: Of the whole temperature, as inference sees it.
    """

    model: BasinModel
    full: FullOrder
    responses: Responses
    forward: Forward
    basis: ReducedBasis
    notes: tuple[str, ...] = ()

    def temperature(self, theta: FloatArray, parameters: FloatArray) -> FloatArray:
        """Return the full-order temperature at every node of the mesh, on the root. Collective."""
        rise = self.model.rise(self.full, theta, parameters)
        return self.model.flux.domain.gather(rise) + self.model.surface_temperature

    def exact_readings(self, theta: FloatArray, parameters: FloatArray) -> FloatArray:
        """Return the full-order temperature at the survey's points. Collective."""
        rise = self.model.rise(self.full, theta, parameters)
        return self.full.read(rise[None])[:, 0] + self.model.surface_temperature

    def readings_at(self, theta: FloatArray) -> FloatArray:
        """Return the full-order G, and beside it the rest of the temperature. Collective."""
        return _readings_at(self.model, self.full, theta)


def assemble_basin(study: StudyFile, domain: Domain) -> BasinModel:
    """Collective."""
    with progress.stage("Assembling"):
        conductivities = np.array([layer.bounds for layer in study.layers])
        flux = assemble(domain, conductivities, len(study.flux.std))
        radiogenic = flux.radiogenic(np.array([layer.heat_production for layer in study.layers]))
        makes_heat = any(domain.ranks.gather(bool(radiogenic.loads.any())))
    return BasinModel(study.basin.surface_temperature, flux, radiogenic if makes_heat else None)


def training_settings(study: StudyFile) -> Settings:
    return Settings(study.reduction.tolerance, study.reduction.checks)


def surrogate_of(model: BasinModel, setting: Setting, cache: Path) -> Surrogate:
    """Train the reduced bases, or take them from the cache. Collective."""
    if not len(setting.unknowns.configuration.varying):
        return _unreduced(model, setting)
    parts = [part for part in (model.flux, model.radiogenic) if part]
    trainings = [_trained(part, setting, cache) for part in parts]
    flux, *others = (
        reduced_responses(each.training.projection, setting.survey.sensors) for each in trainings
    )

    def states(thetas: FloatArray) -> FloatArray:
        """The coordinates are those of the flux's basis, the radiogenic one's, and the ground."""
        by_flux = flux.states(thetas)
        fixed = [other.states(thetas)[..., 0] for other in others]
        fixed.append(np.full((len(thetas), 1), model.surface_temperature))
        rest = np.hstack(fixed)
        joined = np.pad(by_flux, ((0, 0), (0, rest.shape[1]), (0, 1)))
        joined[:, by_flux.shape[1] :, -1] = rest
        return joined

    everywhere = np.ones((len(flux.sensors), 1))
    sensors = np.hstack([flux.sensors, *(other.sensors for other in others), everywhere])
    training, cached, _ = trainings[0]
    assert flux.full is not None
    assert training.error_bound is not None
    basis = ReducedBasis(
        dimension=flux.galerkin.dimension, error_bound=training.error_bound, cached=cached
    )
    notes = tuple(note for each in trainings for note in each.notes)
    return Surrogate(model, flux.full, flux, Forward(sensors, states), basis, notes)


def _trained(model: HeatModel, setting: Setting, cache: Path) -> CachedTraining:
    content = fingerprint(setting.inputs.mesh_hash, model.coefficients.bounds, model.load_key)
    settings = training_settings(setting.study)
    return cached_training(model, settings, cache, content, model.domain.nodes)


def _unreduced(model: BasinModel, setting: Setting) -> Surrogate:
    """One configuration needs no reduced basis."""
    reference = setting.unknowns.configuration.reference
    full = FullOrder(model.flux, setting.survey.sensors)
    response = full.response(reference)
    readings = _readings_at(model, full, reference)
    identity = np.eye(readings.shape[1])
    forward = Forward(readings, lambda thetas: np.tile(identity, (len(thetas), 1, 1)))
    basis = ReducedBasis(dimension=0, error_bound=0.0, cached=False)
    return Surrogate(model, full, FunctionResponses(lambda _: response), forward, basis)


def _readings_at(model: BasinModel, full: FullOrder, theta: FloatArray) -> FloatArray:
    matrix = full.response(theta).matrix
    rest = np.full(len(matrix), model.surface_temperature)
    if model.radiogenic:
        rest += FullOrder(model.radiogenic, full.sensors).response(theta).matrix[:, 0]
    return np.column_stack([matrix, rest])
