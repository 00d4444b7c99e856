"""How well a posterior predicts readings that it has not seen, beside two baselines. Collective."""

from dataclasses import replace

import numpy as np

from perthoed.bayes.noise_fit import fit_noise
from perthoed.bayes.validation import INTERVALS, HeldOut, hold_out_wells, predict_readings
from perthoed.bayes.well_noise import Wells
from perthoed.inversion.baselines import KrigingBaseline, line_errors_of, straight_line_errors
from perthoed.inversion.invert import stated_likelihood
from perthoed.inversion.posterior import Posterior
from perthoed.numerics.arrays import FloatArray, IntArray, root_mean_square
from perthoed.processes import progress
from perthoed.results.kinds import attributes
from perthoed.results.parts import as_vector
from perthoed.results.uncertainty import DeepValidation, HeldOutErrors, HeldOutKind, Validation

DEEPEST_SHARE = 0.2
# Fewer readings above those fix no line.
LEAST_ABOVE = 3


def validate(posterior: Posterior) -> Validation | None:
    """Leave each well out in turn, and then the deepest readings; None with one well."""
    assert posterior.joint is not None
    assert posterior.fit is not None
    simulation = posterior.simulation
    observations = posterior.observations
    points = simulation.survey.points(observations.rows)
    judged = points.judged
    wells = Wells(posterior.joint.likelihood.noise.wells.of_reading[judged])
    if len(wells) < 2:
        return None
    fit = posterior.fit
    heavy = None
    if fit.family.heavy_tails:
        heavy = np.array([fit.family.noise(settings).own for settings in fit.components])
    rows = observations.rows[judged]
    of_kinds = simulation.biases[rows][:, simulation.biases[rows].any(axis=0)]
    terms = np.column_stack([np.ones(len(rows)), points.depths[judged] / 1000, of_kinds])
    values = observations.temperatures[judged]
    positions = simulation.survey.anchors[rows]
    kriging = KrigingBaseline(wells, positions, terms, values, simulation.ranks)
    with progress.stage("Validating") as update:
        held_out = hold_out_wells(posterior.joint, simulation.ranks, heavy)
        update(0.25, "the wells left out")
        line = straight_line_errors(wells, terms, values)
        by_wells = _compared(wells, held_out.take(judged), line, kriging.errors_by_well())
        update(0.5, "the wells left out of the baselines")
        deep = _validate_deep(posterior, judged, kriging, update)
        update(1.0, "")
    return Validation(
        **attributes(replace(by_wells, errors=as_vector(held_out.errors))),
        deep=deep,
        by_kind=tuple(
            _of_kind(kind, held_out.take(np.flatnonzero(points.kinds == kind)))
            for kind in sorted(set(points.kinds) - {""})
        ),
    )


def _validate_deep(
    posterior: Posterior, judged: IntArray, kriging: KrigingBaseline, update: progress.Update
) -> DeepValidation | None:
    """Fit everything anew to the shallower readings, on the linearised model."""
    simulation = posterior.simulation
    depths = simulation.survey.depths[posterior.observations.rows[judged]]
    count = max(round(DEEPEST_SHARE * len(depths)), 1)
    below = float(np.sort(depths)[-count])
    is_deep = depths >= below - 1e-6  # equally deep readings go together
    deep = np.flatnonzero(is_deep)
    if np.count_nonzero(~is_deep) < max(LEAST_ABOVE, len(deep)):
        return None

    likelihood, errors = stated_likelihood(simulation, posterior.observations)
    kept = np.delete(np.arange(len(likelihood.values)), judged[deep])
    fit = fit_noise(likelihood, errors, kept, simulation.study.selection.seed, simulation.ranks)
    held_out = predict_readings(fit, likelihood, judged[deep])
    del fit  # its factors may take a gigabyte
    update(0.8, "the deepest readings left out")
    line = line_errors_of(deep, kriging.terms, kriging.temperatures)
    wells = Wells(kriging.wells.of_reading[deep])
    found = _compared(wells, held_out, line, kriging.errors_of(deep, np.flatnonzero(~is_deep)))
    return DeepValidation(**attributes(found), readings=tuple(judged[deep].tolist()), below=below)


def _of_kind(kind: str, held_out: HeldOut) -> HeldOutKind:
    return HeldOutKind(
        kind=kind,
        readings=len(held_out.errors),
        rms=root_mean_square(held_out.errors),
        median=float(np.median(np.abs(held_out.errors))),
        coverage_90=held_out.coverage_90,
    )


def _compared(
    wells: Wells, held_out: HeldOut, line: FloatArray, kriging: FloatArray
) -> HeldOutErrors:
    return HeldOutErrors(
        wells=len(wells),
        rms=root_mean_square(held_out.errors),
        median=float(np.median(np.abs(held_out.errors))),
        coverage_90=held_out.coverage_90,
        baseline_rms=root_mean_square(line),
        baseline_median=float(np.median(np.abs(line))),
        errors=as_vector(held_out.errors),
        kriging_rms=root_mean_square(kriging),
        kriging_median=float(np.median(np.abs(kriging))),
        intervals=as_vector(INTERVALS),
        coverages=as_vector(held_out.coverages),
    )
