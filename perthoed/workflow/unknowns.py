"""What a study leaves unknown, and the conductivities that a design must serve."""

import numpy as np

from perthoed.arrays import FloatArray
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
FLUX_BLOCKS = (FLUX_POLYNOMIALS,)


def study_unknowns(study: StudyFile) -> Unknowns:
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
    return Unknowns((polynomials,), conductivity)


def flux_std(unknowns: Unknowns, covariance: FloatArray) -> float:
    """Return the flux's standard deviation, as a root mean square over the bottom."""
    # Its patterns are orthonormal there, so their variances add up.
    return float(np.sqrt(np.diag(covariance)[unknowns.positions(*FLUX_BLOCKS)].sum()))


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
