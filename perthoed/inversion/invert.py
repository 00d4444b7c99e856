"""From observations to the posterior: fit their errors, and then sample. Collective."""

from dataclasses import replace

import numpy as np

from perthoed.bayes.joint import infer_jointly
from perthoed.bayes.likelihood import Likelihood
from perthoed.bayes.linearisation import DRAWS, prior_draws
from perthoed.bayes.noise_fit import NoiseFit, fit_noise
from perthoed.errors import ConvergenceError
from perthoed.inversion.noise import ReadingErrors
from perthoed.inversion.posterior import Posterior, believed_variation
from perthoed.model.simulation import Simulation
from perthoed.model.variation import VARIATION, basin_variation
from perthoed.observations.kinds import observe
from perthoed.observations.observed import Observations
from perthoed.processes import progress


def invert_existing(simulation: Simulation) -> Posterior:
    """Condition on the cores, and on those existing readings that have a temperature."""
    study = simulation.study
    survey = simulation.survey
    rows = survey.existing_rows[~np.isnan(survey.existing.temperatures)]
    try:
        return invert(simulation, observe(study, survey, rows))
    except ConvergenceError as error:
        if not len(rows):
            raise
        # A design can still be chosen from where those wells are.
        note = f"Warning: the existing wells count without their temperatures, as {error}"
        return replace(invert(simulation, observe(study, survey, rows[:0])), notes=(note,))


def invert(simulation: Simulation, observations: Observations) -> Posterior:
    """Return the belief after some observations."""
    seed = simulation.study.selection.seed
    likelihood, errors = stated_likelihood(simulation, observations)
    variation = errors.variation
    if not len(observations):
        return Posterior(simulation, observations, None, None, variation)

    fit = None
    if len(observations.rows):
        fit = _fitted(likelihood, errors)
        likelihood = fit.likelihood
        variation = fit.family.variation
    fields = []
    target_rows = simulation.survey.target_rows
    if variation:
        at_targets = variation.at_rows(simulation, target_rows)
        sizes = map(fit.family.sizes, fit.components) if fit else [variation.sizes]
        fields = [{VARIATION: variation.resized(at_targets, each)} for each in sizes]
    targets = simulation.forward.sensors[target_rows]
    mean_flux = simulation.problem.flux.mean
    joint = infer_jointly(likelihood, targets, seed, simulation.ranks, mean_flux, fields)

    # Unmeasured rows were linearised at the prior's temperatures, which are now known better.
    informed = simulation.linearised_at(joint.thetas[:DRAWS], joint.means[:DRAWS])
    factors = (informed.slopes / simulation.slopes)[target_rows]
    stds = np.hypot(factors * joint.target_stds, np.sqrt(informed.unresolved[target_rows]))
    joint = replace(joint, target_means=factors * joint.target_means, target_stds=stds)
    posterior = Posterior(informed, observations, joint, fit, variation)
    if variation and not fit:  # cores alone
        return replace(posterior, variation=believed_variation(posterior))
    return posterior


def stated_likelihood(
    simulation: Simulation, observations: Observations
) -> tuple[Likelihood, ReadingErrors]:
    """Return the likelihood of some observations before any fit, and the errors they may have."""
    study = simulation.study
    unknowns = simulation.unknowns
    variation = None
    if study.rock_varies:
        thetas, parameters = prior_draws(unknowns, DRAWS, study.selection.seed)
        thetas = np.vstack([unknowns.configuration.reference, thetas])
        variation = basin_variation(
            simulation, thetas, np.vstack([unknowns.prior.mean, parameters])
        )
    rows = observations.rows
    errors = ReadingErrors(simulation, observations, study.noise, variation, fits=len(rows) > 0)
    values = simulation.linear_readings(observations.temperatures, rows)
    noise = errors.noise(errors.start)
    forward = simulation.forward.take(rows)
    return Likelihood(forward, values, unknowns, noise, errors.cores(errors.start)), errors


def _fitted(likelihood: Likelihood, errors: ReadingErrors) -> NoiseFit[ReadingErrors]:
    simulation = errors.simulation
    readings = np.arange(len(likelihood.values))
    arguments = (likelihood, errors, readings, simulation.study.selection.seed, simulation.ranks)
    if not (len(errors.start) or errors.heavy_tails or errors.variation):
        return fit_noise(*arguments)  # there is nothing to learn, which takes no time
    with progress.stage("Fitting the errors") as update:
        return fit_noise(*arguments, update)
