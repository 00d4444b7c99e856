"""How well a posterior predicts readings that it has not seen, beside two baselines. Collective."""

import numpy as np

from perthoed.bayes.noise_fit import fit_noise
from perthoed.bayes.validation import HeldOut, hold_out_wells, predict_readings
from perthoed.bayes.well_noise import Wells
from perthoed.inversion.baselines import KrigingBaseline, straight_line_errors
from perthoed.inversion.posterior import Posterior, stated_likelihood
from perthoed.numerics.arrays import FloatArray, root_mean_square
from perthoed.processes import progress
from perthoed.results.kinds import attributes
from perthoed.results.parts import as_vector
from perthoed.results.uncertainty import DeepValidation, HeldOutErrors, Validation

DEEPEST_SHARE = 0.2
# Fewer readings above those fix no line.
LEAST_ABOVE = 3


def validate(posterior: Posterior) -> Validation | None:
    """Leave each well out in turn, and then the deepest readings; None with one well."""
    assert posterior.joint is not None
    assert posterior.fit is not None
    simulation = posterior.simulation
    observations = posterior.observations
    wells = posterior.joint.likelihood.noise.wells
    if len(wells) < 2:
        return None
    fit = posterior.fit
    heavy = None
    if fit.family.heavy_tails:
        heavy = np.array([fit.family.noise(settings).own for settings in fit.components])
    depths = simulation.survey.depths[observations.rows]
    positions = simulation.survey.anchors[observations.rows]
    kriging = KrigingBaseline(wells, positions, depths, observations.temperatures, simulation.ranks)
    with progress.stage("Validating") as update:
        held_out = hold_out_wells(posterior.joint, simulation.ranks, heavy)
        update(0.25, "the wells left out")
        line = straight_line_errors(wells, depths, observations.temperatures)
        by_wells = _compared(wells, held_out, line, kriging.errors_by_well())
        update(0.5, "the wells left out of the baselines")
        deep = _validate_deep(posterior, kriging, update)
        update(1.0, "")
    return Validation(**attributes(by_wells), deep=deep)


def _validate_deep(
    posterior: Posterior, kriging: KrigingBaseline, update: progress.Update
) -> DeepValidation | None:
    """Fit everything anew to the shallower readings, on the linearised model."""
    depths = kriging.depths
    count = max(round(DEEPEST_SHARE * len(depths)), 1)
    below = float(np.sort(depths)[-count])
    is_deep = depths >= below - 1e-6  # equally deep readings go together
    deep = np.flatnonzero(is_deep)
    kept = np.flatnonzero(~is_deep)
    if len(kept) < max(LEAST_ABOVE, len(deep)):
        return None

    simulation = posterior.simulation
    likelihood, errors = stated_likelihood(simulation, posterior.observations)
    fit = fit_noise(likelihood, errors, kept, simulation.study.selection.seed, simulation.ranks)
    held_out = predict_readings(fit, likelihood, deep)
    del fit  # its factors may take a gigabyte
    update(0.8, "the deepest readings left out")
    terms = np.column_stack([np.ones(len(depths)), depths - depths[kept].mean()])
    coefficients = np.linalg.lstsq(terms[kept], kriging.temperatures[kept], rcond=1e-6)[0]
    line = kriging.temperatures[deep] - terms[deep] @ coefficients
    wells = Wells(kriging.wells.of_reading[deep])
    found = _compared(wells, held_out, line, kriging.errors_of(deep, kept))
    return DeepValidation(**attributes(found), readings=tuple(deep.tolist()), below=below)


def _compared(
    wells: Wells, held_out: HeldOut, line: FloatArray, kriging: FloatArray
) -> HeldOutErrors:
    return HeldOutErrors(
        wells=len(wells),
        rms=root_mean_square(held_out.errors),
        median=float(np.median(np.abs(held_out.errors))),
        coverage_90=float(np.mean(np.abs(held_out.levels - 0.5) <= 0.45)),
        baseline_rms=root_mean_square(line),
        baseline_median=float(np.median(np.abs(line))),
        errors=as_vector(held_out.errors),
        kriging_rms=root_mean_square(kriging),
        kriging_median=float(np.median(np.abs(kriging))),
    )
