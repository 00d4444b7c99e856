"""What the measured temperatures and the cores tell, with everything unknown. Collective."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from perthoed.bayes import marginals
from perthoed.bayes.ensemble import draw_ensemble
from perthoed.bayes.joint import Joint, infer_jointly
from perthoed.bayes.likelihood import Cores, Likelihood
from perthoed.bayes.linearisation import DRAWS, Linearisation, linearise
from perthoed.bayes.marginals import Marginals
from perthoed.bayes.noise import Noise
from perthoed.errors import ConvergenceError
from perthoed.inversion.draws import Draws
from perthoed.inversion.noise import MeasuredNoise, ModelError, measured_noise
from perthoed.model.simulation import Simulation
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.observations.kinds import observe
from perthoed.observations.noise import noise_at, own_variances
from perthoed.observations.observed import Observations
from perthoed.study import schema


@dataclass(frozen=True)
class Posterior:
    """The belief about a basin after some observations; the prior, if there are none.

    Attributes:
        simulation: In hot rock, linearised at this belief.
        joint: The samples. None if nothing has been measured.
        noise_keys: The study's, with the fitted ones replaced.
        noise: Of all the survey's rows. An outlier's is as large as it was found to be.
        own_variances: The part of that noise which is each row's own, unscaled.
    """

    simulation: Simulation
    observations: Observations
    joint: Joint | None
    noise_keys: schema.Noise
    noise: Noise
    own_variances: FloatArray
    notes: tuple[str, ...] = ()

    @property
    def mean(self) -> tuple[FloatArray, FloatArray]:
        """The mean of θ, and that of the parameters."""
        if self.joint:
            return self.joint.thetas.mean(axis=0), self.joint.mean
        unknowns = self.simulation.unknowns
        return unknowns.configuration.reference, unknowns.prior.mean

    @cached_property
    def mean_state(self) -> FloatArray:
        """The full model's state at that mean."""
        return self.simulation.problem.state(*self.mean)

    @cached_property
    def targets(self) -> Marginals:
        """The temperature at each of the survey's targets, in °C."""
        assert self.joint is not None
        rows = self.simulation.survey.target_rows
        readings = marginals.widened(self.joint.targets, self.simulation.unresolved[rows])
        return self.simulation.temperature_marginals(readings, rows)

    @cached_property
    def draws(self) -> Draws:
        """Basins that this belief allows, which can be read at any points."""
        assert self.joint is not None
        simulation = self.simulation
        basis = simulation.states
        theta, parameters = self.mean
        reduced = basis.combine(simulation.forward.state_at(theta[None], parameters[None]))
        seed = simulation.study.selection.seed
        ensemble = draw_ensemble(self.joint, len(basis.remainders), seed, simulation.ranks)
        return Draws(basis.shifted(self.mean_state - reduced[0]), ensemble)

    @cached_property
    def linearisation(self) -> Linearisation:
        """The model linearised at a few draws from this belief."""
        return self._linearised(self.joint) if self.joint else self.prior_linearisation

    @cached_property
    def prior_linearisation(self) -> Linearisation:
        """The model linearised at a few draws from the prior."""
        return self._linearised(None)

    def _linearised(self, joint: Joint | None) -> Linearisation:
        simulation = self.simulation
        seed = simulation.study.selection.seed
        return linearise(simulation.forward, simulation.unknowns, joint, seed, simulation.ranks)


def invert_existing(simulation: Simulation) -> Posterior:
    """Condition on the cores, and on those existing readings that have a temperature."""
    study = simulation.study
    survey = simulation.survey
    rows = survey.existing_rows[~np.isnan(survey.existing.temperatures)]
    try:
        return invert(simulation, observe(study, survey, rows))
    except ConvergenceError as error:
        if not len(rows) or study.noise.fit:
            raise
        # A design can still be chosen from where those wells are.
        note = f"Warning: the existing wells count without their temperatures, as {error}"
        return replace(invert(simulation, observe(study, survey, rows[:0])), notes=(note,))


def invert(simulation: Simulation, observations: Observations) -> Posterior:
    """Return the belief after some observations."""
    study = simulation.study
    survey = simulation.survey
    error = _model_error(simulation, np.arange(len(survey.stds)))
    own = error.widened(own_variances(study.noise, survey.stds), study.noise.scale)
    if not len(observations):
        stated = noise_at(study.noise, survey.positions, own)
        return Posterior(simulation, observations, None, study.noise, stated, own)

    likelihood, noise = likelihood_of(simulation, observations)
    targets = simulation.forward.sensors[survey.target_rows]
    mean_flux = simulation.problem.flux.mean
    joint = infer_jointly(likelihood, targets, study.selection.seed, simulation.ranks, mean_flux)

    fitted = noise.keys_at(joint.settings)
    if not study.noise.independent_variance:  # planned readings have no error stated
        own = error.widened(own_variances(fitted, survey.stds), fitted.scale)
    own[observations.rows] = noise.model.own(joint.settings) / fitted.scale / joint.weights

    # Unmeasured rows were linearised at the prior's temperatures, which are now known better.
    informed = simulation.linearised_at(joint.thetas[:DRAWS], joint.means[:DRAWS])
    joint = joint.with_targets_scaled((informed.slopes / simulation.slopes)[survey.target_rows])
    return Posterior(
        informed, observations, joint, fitted, noise_at(fitted, survey.positions, own), own
    )


def likelihood_of(
    simulation: Simulation, observations: Observations
) -> tuple[Likelihood, MeasuredNoise]:
    """Return the likelihood of some observations, and the noise that it takes them to have."""
    survey = simulation.survey
    stated = simulation.study.noise
    rows = observations.rows
    error = _model_error(simulation, rows)
    noise = measured_noise(
        stated, survey.positions[rows], survey.sites[rows], observations.stds, error
    )
    values = simulation.linear_readings(observations.temperatures, rows)
    entries = simulation.problem.conductivities.entries_of(observations.cored_layers)
    cores = Cores(entries, observations.core_values, stated.core_error)
    forward = simulation.forward.take(rows)
    return Likelihood(forward, values, simulation.unknowns, noise.model, cores), noise


def _model_error(simulation: Simulation, rows: IntArray) -> ModelError:
    # The unresolved part is much the same down a well, so its n readings must not average it away.
    survey = simulation.survey
    sites = survey.sites
    is_read = ~np.isnan(survey.temperatures)
    readings = np.bincount(sites, is_read)[sites]
    logged = 1 + np.bincount(sites[survey.log_rows], minlength=len(sites))[sites]
    unresolved = simulation.unresolved * np.where(is_read, readings, logged)
    return ModelError((simulation.reduced.basis.reading_error or 0.0) ** 2, unresolved[rows])
