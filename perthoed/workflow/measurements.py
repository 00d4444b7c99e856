"""What the measured temperatures and the cores tell, with everything unknown. Collective."""

from dataclasses import dataclass, replace

import numpy as np

from perthoed.bayes.joint import Joint, infer_jointly
from perthoed.bayes.likelihood import Cores, Likelihood
from perthoed.bayes.linearisation import DRAWS
from perthoed.bayes.marginals import Marginals
from perthoed.bayes.noise import Noise
from perthoed.errors import ConvergenceError
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.study import schema
from perthoed.study.schema import StudyFile
from perthoed.workflow.noise import (
    MeasuredNoise,
    ModelError,
    measured_noise,
    noise_at,
    own_variances,
)
from perthoed.workflow.setting import Setting
from perthoed.workflow.surrogate import Surrogate


@dataclass(frozen=True)
class Measurements:
    """The posterior of what has been measured, and the noise that this leaves to work with.

    Attributes:
        rows: The survey's rows that have a temperature.
        joint: None if nothing has been measured.
        noise_keys: The study's, with the fitted ones replaced.
        noise: Of all the survey's rows. An outlier's is as large as it was found to be.
        own_variances: The part of that noise which is each row's own, unscaled.
    """

    rows: IntArray
    joint: Joint | None
    noise_keys: schema.Noise
    noise: Noise
    own_variances: FloatArray
    notes: tuple[str, ...] = ()


def measure_existing(setting: Setting, surrogate: Surrogate) -> tuple[Surrogate, Measurements]:
    """Condition on the cores, and on those existing readings that have a temperature."""
    rows = setting.survey.existing_rows
    rows = rows[~np.isnan(setting.survey.temperatures[rows])]
    try:
        return measure(setting, surrogate, rows)
    except ConvergenceError as error:
        if not len(rows) or setting.study.noise.fit:
            raise
        # A design can still be chosen from where those wells are.
        note = f"Warning: the existing wells count without their temperatures, as {error}"
        surrogate, measured = measure(setting, surrogate, rows[:0])
        return surrogate, replace(measured, notes=(note,))


def measure(
    setting: Setting, surrogate: Surrogate, rows: IntArray
) -> tuple[Surrogate, Measurements]:
    """Condition on the cores, and on the temperatures of some of the survey's rows.

    In hot rock that changes the surrogate too.
    """
    study = setting.study
    survey = setting.survey
    error = _model_error(setting, surrogate, np.arange(len(survey.stds)))
    own = error.widened(own_variances(study.noise, survey.stds), study.noise.scale)
    if not len(rows) and not any(layer.cores for layer in study.layers):
        stated = noise_at(study.noise, survey.positions, own)
        return surrogate, Measurements(rows, None, study.noise, stated, own)

    likelihood, noise = likelihood_of(setting, surrogate, rows)
    targets = surrogate.forward.sensors[survey.target_rows]
    mean_flux = surrogate.model.flux.mean
    joint = infer_jointly(likelihood, targets, study.selection.seed, setting.ranks, mean_flux)

    fitted = noise.keys_at(joint.settings)
    if not study.noise.independent_variance:  # planned readings have no error stated
        own = error.widened(own_variances(fitted, survey.stds), fitted.scale)
    own[rows] = noise.model.own(joint.settings) / fitted.scale / joint.weights
    measured = Measurements(rows, joint, fitted, noise_at(fitted, survey.positions, own), own)
    return _recalibrated(surrogate, measured, survey.target_rows)


def likelihood_of(
    setting: Setting, surrogate: Surrogate, rows: IntArray
) -> tuple[Likelihood, MeasuredNoise]:
    survey = setting.survey
    stated = setting.study.noise
    error = _model_error(setting, surrogate, rows)
    noise = measured_noise(
        stated, survey.positions[rows], survey.sites[rows], survey.stds[rows], error
    )
    values = surrogate.thermometers.readings(survey.temperatures[rows], rows)
    cores = _cores(setting.study)
    return Likelihood(
        surrogate.forward.take(rows), values, setting.unknowns, noise.model, cores
    ), noise


def _model_error(setting: Setting, surrogate: Surrogate, rows: IntArray) -> ModelError:
    # The unresolved part is much the same down a well, so its n readings must not average it away.
    sites = setting.survey.sites
    is_read = ~np.isnan(setting.survey.temperatures)
    readings = np.bincount(sites, is_read)[sites]
    logged = 1 + np.bincount(sites[setting.survey.log_rows], minlength=len(sites))[sites]
    unresolved = surrogate.unresolved * np.where(is_read, readings, logged)
    return ModelError((surrogate.basis.reading_error or 0.0) ** 2, unresolved[rows])


def _cores(study: StudyFile) -> Cores:
    counts = [len(layer.cores) for layer in study.layers]
    values: FloatArray = np.array([value for layer in study.layers for value in layer.cores])
    return Cores(np.repeat(np.arange(len(counts)), counts), values, study.noise.core_error)


def _recalibrated(
    surrogate: Surrogate, measured: Measurements, targets: IntArray
) -> tuple[Surrogate, Measurements]:
    """In hot rock, take the slopes of unmeasured rows at the temperatures now expected."""
    joint = measured.joint
    old = surrogate.thermometers
    if joint is None or not old.transform.coefficient:
        return surrogate, measured
    forward = surrogate.forward
    states = forward.state_at(joint.thetas[:DRAWS], joint.means[:DRAWS])
    slopes = old.transform.slope(forward.sensors @ states.mean(axis=0) / old.slopes)
    slopes[measured.rows] = old.slopes[measured.rows]
    factors = slopes / old.slopes
    surrogate = replace(
        surrogate,
        thermometers=replace(old, slopes=slopes),
        forward=replace(forward, sensors=factors[:, None] * forward.sensors),
        at_reference=factors[:, None] * surrogate.at_reference,
        unresolved=factors**2 * surrogate.unresolved,
    )
    joint = replace(
        joint,
        targets=Marginals(*(factors[targets] * each for each in vars(joint.targets).values())),
        known_target_variances=factors[targets] ** 2 * joint.known_target_variances,
    )
    return surrogate, replace(measured, joint=joint)
