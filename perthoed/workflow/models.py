"""Assemble a basin's heat problem, and reduce it through the cache."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.sparse

from perthoed import progress
from perthoed.arrays import FloatArray, fingerprint
from perthoed.basin.domain import Domain
from perthoed.basin.heat import HeatModel, assemble
from perthoed.reduction.cache import cached_training
from perthoed.reduction.full_order import FullOrder
from perthoed.reduction.responses import FunctionResponses, Responses, reduced_responses
from perthoed.reduction.training import Settings
from perthoed.results.parts import ReducedBasis
from perthoed.study.schema import StudyFile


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

    def temperature(self, flux: FullOrder, theta: FloatArray, parameters: FloatArray) -> FloatArray:
        """Return the temperature at every node of the mesh, on the root. Collective."""
        state = flux.states(theta, parameters[None])[0]
        if self.radiogenic:
            state += FullOrder(self.radiogenic, flux.sensors).states(theta, np.ones((1, 1)))[0]
        return self.flux.domain.gather(state) + self.surface_temperature


@dataclass(frozen=True)
class Surrogate:
    """A model's readings: in full for single configurations, and cheaply for many."""

    full: FullOrder
    responses: Responses
    basis: ReducedBasis
    notes: tuple[str, ...] = ()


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


def reduced_surrogate(
    model: HeatModel,
    sensors: scipy.sparse.csr_array,
    settings: Settings,
    mesh_hash: str,
    cache: Path,
) -> Surrogate:
    """Train a reduced basis, or take it from the cache. Collective."""
    content = fingerprint(mesh_hash, model.coefficients.bounds, model.load_key)
    training, cached, notes = cached_training(model, settings, cache, content, model.domain.nodes)
    responses = reduced_responses(training.projection, sensors)
    assert responses.full is not None
    assert training.error_bound is not None
    basis = ReducedBasis(
        dimension=responses.galerkin.dimension, error_bound=training.error_bound, cached=cached
    )
    return Surrogate(responses.full, responses, basis, notes)


def unreduced_surrogate(
    model: HeatModel, sensors: scipy.sparse.csr_array, theta: FloatArray
) -> Surrogate:
    """Solve in full at the one configuration that matters. Collective."""
    full = FullOrder(model, sensors)
    response = full.response(theta)
    basis = ReducedBasis(dimension=0, error_bound=0.0, cached=False)
    return Surrogate(full, FunctionResponses(lambda _: response), basis)
