"""How well a posterior predicts readings that it has not seen."""

import numpy as np

from perthoed.bayes.validation import hold_out_wells, straight_line_errors
from perthoed.inversion.posterior import Posterior
from perthoed.numerics.arrays import root_mean_square
from perthoed.results.parts import as_vector
from perthoed.results.uncertainty import Validation


def validate(posterior: Posterior) -> Validation | None:
    """Leave each well out in turn, if there are several. Collective."""
    assert posterior.joint is not None
    simulation = posterior.simulation
    observations = posterior.observations
    wells = posterior.joint.likelihood.noise.wells
    if len(wells) < 2:
        return None
    held_out = hold_out_wells(posterior.joint, simulation.study.selection.seed, simulation.ranks)
    depths = simulation.survey.depths[observations.rows]
    baseline = straight_line_errors(wells, depths, observations.temperatures)
    return Validation(
        wells=len(wells),
        rms=root_mean_square(held_out.errors),
        median=float(np.median(np.abs(held_out.errors))),
        coverage_90=float(np.mean(np.abs(held_out.levels - 0.5) <= 0.45)),
        baseline_rms=root_mean_square(baseline),
        baseline_median=float(np.median(np.abs(baseline))),
        errors=as_vector(held_out.errors),
    )
