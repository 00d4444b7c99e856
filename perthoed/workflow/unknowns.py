"""What a study leaves unknown, and the conductivities that a design must serve."""

import numpy as np

from perthoed.basin.flux_field import FluxField
from perthoed.bayes.gaussian import Gaussian
from perthoed.bayes.unknowns import LinearBlock, UniformBlock, Unknowns
from perthoed.reduction.coefficients import (
    Configurations,
    grid_configurations,
    random_configurations,
)
from perthoed.study.schema import FLUX_TERMS, Selection, StudyFile

FLUX_POLYNOMIALS = "flux polynomials"
CONDUCTIVITY = "conductivity"
FLUX_FIELD = "flux field"
HEAT_PRODUCTION = "heat production"


def study_unknowns(study: StudyFile, field: FluxField | None) -> Unknowns:
    terms = len(study.flux.std)
    mean = np.zeros(terms)
    mean[0] = study.flux.mean
    polynomials = LinearBlock(
        FLUX_POLYNOMIALS, FLUX_TERMS[:terms], Gaussian(mean, np.diag(np.square(study.flux.std)))
    )
    box = np.array([layer.bounds for layer in study.layers])
    if study.takes_conductivities_as_known:
        box[:] = box.mean(axis=1, keepdims=True)
    conductivity = UniformBlock(CONDUCTIVITY, tuple(layer.name for layer in study.layers), box)
    blocks = [polynomials]
    if field:
        modes = tuple(f"mode {number}" for number in range(1, len(field.variances) + 1))
        blocks.append(
            LinearBlock(FLUX_FIELD, modes, Gaussian(np.zeros(len(modes)), np.diag(field.variances)))
        )
    layers = study.layers_of_uncertain_heat
    if layers:
        # A Gaussian with the mean and the variance of each range.
        low, high = np.array([layer.heat_bounds for layer in layers]).T
        prior = Gaussian((low + high) / 2, np.diag((high - low) ** 2 / 12))
        blocks.append(LinearBlock(HEAT_PRODUCTION, tuple(layer.name for layer in layers), prior))
    return Unknowns(tuple(blocks), conductivity)


def study_configurations(selection: Selection, conductivity: UniformBlock) -> Configurations:
    box = conductivity.box
    wanted = selection.configurations
    if wanted == "reference" or not len(conductivity.varying):
        return Configurations(conductivity.reference[None])
    if isinstance(wanted, int):
        return random_configurations(box, wanted, selection.seed)
    if len(wanted) == len(box):
        return grid_configurations(box, wanted)
    counts = np.ones(len(box), dtype=int)  # the known layers were left out
    counts[box[:, 0] < box[:, 1]] = wanted
    return grid_configurations(box, counts.tolist())
