"""What the measured temperatures and the cores tell, with everything unknown. Collective."""

from dataclasses import dataclass, replace

import numpy as np

from perthoed.arrays import FloatArray, IntArray
from perthoed.bayes.forward import Forward
from perthoed.bayes.joint import Joint, infer_jointly
from perthoed.bayes.likelihood import Cores, Likelihood
from perthoed.bayes.noise import Noise
from perthoed.errors import ConvergenceError
from perthoed.study import schema
from perthoed.study.schema import StudyFile
from perthoed.workflow.noise import MeasuredNoise, measured_noise, noise_at, own_variances
from perthoed.workflow.setting import Setting


@dataclass(frozen=True)
class Measurements:
    """The posterior of what has been measured, and the noise that this leaves to work with.

    Attributes:
        rows: The survey's rows that have a temperature.
        joint: None if nothing has been measured.
        noise_keys: The study's, with the fitted ones replaced.
        noise: Of all the survey's rows. An outlier's is as large as it was found to be.
    """

    rows: IntArray
    joint: Joint | None
    noise_keys: schema.Noise
    noise: Noise
    notes: tuple[str, ...] = ()


def measure_existing(setting: Setting, forward: Forward) -> Measurements:
    """Condition on the cores, and on those existing readings that have a temperature."""
    rows = setting.survey.existing_rows
    rows = rows[~np.isnan(setting.survey.temperatures[rows])]
    try:
        return measure(setting, forward, rows)
    except ConvergenceError as error:
        if not len(rows) or setting.study.noise.fit:
            raise
        # A design can still be chosen from where those wells are.
        note = f"Warning: the existing wells count without their temperatures, as {error}"
        return replace(measure(setting, forward, rows[:0]), notes=(note,))


def measure(setting: Setting, forward: Forward, rows: IntArray) -> Measurements:
    """Condition on the cores, and on the temperatures of some of the survey's rows."""
    study = setting.study
    survey = setting.survey
    own = own_variances(study.noise, survey.stds)
    if not len(rows) and not any(layer.cores for layer in study.layers):
        return Measurements(rows, None, study.noise, noise_at(study.noise, survey.positions, own))

    likelihood, noise = likelihood_of(setting, forward, rows)
    targets = forward.sensors[survey.target_rows]
    joint = infer_jointly(likelihood, targets, study.selection.seed, setting.ranks)

    fitted = noise.keys_at(joint.settings)
    if not study.noise.independent_variance:  # planned readings have no error stated
        own = own_variances(fitted, survey.stds)
    own[rows] = own_variances(fitted, survey.stds[rows]) / joint.weights
    return Measurements(rows, joint, fitted, noise_at(fitted, survey.positions, own))


def likelihood_of(
    setting: Setting, forward: Forward, rows: IntArray
) -> tuple[Likelihood, MeasuredNoise]:
    survey = setting.survey
    stated = setting.study.noise
    noise = measured_noise(stated, survey.positions[rows], survey.sites[rows], survey.stds[rows])
    values = survey.temperatures[rows]
    cores = _cores(setting.study)
    return Likelihood(forward.take(rows), values, setting.unknowns, noise.model, cores), noise


def _cores(study: StudyFile) -> Cores:
    counts = [len(layer.cores) for layer in study.layers]
    values: FloatArray = np.array([value for layer in study.layers for value in layer.cores])
    return Cores(np.repeat(np.arange(len(counts)), counts), values, study.noise.core_error)
