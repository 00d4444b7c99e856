"""What the measured temperatures and the cores tell, with everything unknown. Collective."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.special

from perthoed.bayes.ensemble import draw_ensemble
from perthoed.bayes.fields import Field
from perthoed.bayes.joint import Joint
from perthoed.bayes.kriging import expected_causes
from perthoed.bayes.likelihood import TYPICAL
from perthoed.bayes.linear_belief import LinearBelief
from perthoed.bayes.linearisation import DRAWS, Linearisation, linearise, prior_draws
from perthoed.bayes.marginals import Marginals, moments_of_mixture
from perthoed.bayes.noise import Noise
from perthoed.bayes.noise_factor import NoiseFactor
from perthoed.bayes.noise_fit import NoiseFit
from perthoed.inversion.draws import SPARE_NORMALS, Draws
from perthoed.inversion.noise import ModelError, ReadingErrors
from perthoed.model.simulation import Simulation
from perthoed.model.variation import VARIATION, Sizes, Variation, basin_variation
from perthoed.numerics.arrays import FloatArray
from perthoed.observations.noise import noise_at, own_variances
from perthoed.observations.observed import Observations
from perthoed.study import sections

PRIOR_DRAWS = 256
# What other variation would leave is worked out on an even sample of so many wells.
MOST_WELLS_FOR_OTHER_VARIATION = 2000


@dataclass(frozen=True)
class Posterior:
    """The belief about a basin after some observations; the prior, if there are none.

    Attributes:
        simulation: In hot rock, linearised at this belief.
        joint: The samples. None if nothing has been measured.
        fit: What the readings told of their noise. None if there are none.
        variation: With the typical sizes. None if the rock is as the study has it.
    """

    simulation: Simulation
    observations: Observations
    joint: Joint | None
    fit: NoiseFit[ReadingErrors] | None
    variation: Variation | None
    notes: tuple[str, ...] = ()

    @property
    def noise_keys(self) -> sections.Noise:
        """The study's [noise], with the fitted keys at their typical values."""
        fit = self.fit
        return fit.family.noise_keys(fit.settings) if fit else self.simulation.study.noise

    @property
    def keys_of_new_readings(self) -> sections.Noise:
        """Likewise; but an own error that the study states is that of readings yet to be made."""
        stated = self.simulation.study.noise
        return stated if stated.independent_variance else self.noise_keys

    @property
    def sizes(self) -> list[Sizes]:
        """The variation's sizes in each component of the noise."""
        if self.fit:
            return [self.fit.family.sizes(settings) for settings in self.fit.components]
        return [Sizes.of(self.simulation.study)]

    @cached_property
    def own_variances(self) -> FloatArray:
        """Of each of the survey's rows, unscaled. An outlier's is as large as was found."""
        survey = self.simulation.survey
        keys = self.keys_of_new_readings
        error = ModelError.at(self.simulation, np.arange(len(survey.stds)))
        own = error.added_to(keys.scale * own_variances(keys, survey.stds))
        if self.fit:
            own[self.observations.rows] = self.fit.likelihood.noise.own
        return own / keys.scale

    @cached_property
    def noise(self) -> Noise:
        """Of all the survey's rows. The variation is no part of it."""
        return noise_at(self.noise_keys, self.simulation.survey.positions, self.own_variances)

    @cached_property
    def field(self) -> Field | None:
        """What the variation adds to each of the survey's rows, before anything is known of it."""
        rows = np.arange(len(self.simulation.survey.stds))
        return self.variation.at_rows(self.simulation, rows) if self.variation else None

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
        return self.simulation.temperature_marginals(self.joint.targets, rows)

    @property
    def target_moments(self) -> tuple[FloatArray, FloatArray]:
        """The mean and the std of those, which are quicker to find."""
        assert self.joint is not None
        moments = moments_of_mixture(self.joint.target_means, self.joint.target_stds)
        return self.simulation.temperature_moments(*moments, self.simulation.survey.target_rows)

    @cached_property
    def target_means(self) -> FloatArray:
        """The mean of each target's linear reading."""
        means: FloatArray = (self.joint.target_means if self.joint else self._prior_targets).mean(
            axis=0
        )
        return means

    def chances(self, temperature: float | FloatArray) -> FloatArray:
        """Return the chance that each target is at least so hot, after the observations."""
        assert self.joint is not None
        return self._chances(temperature, self.joint.target_means, self.joint.target_stds)

    def prior_chances(self, temperature: float) -> FloatArray:
        """Return the chance that each target is at least so hot, before any observation."""
        rows = self.simulation.survey.target_rows
        variances = self.simulation.unresolved[rows] + (
            self.field.variances[rows] if self.field else 0
        )
        return self._chances(temperature, self._prior_targets, np.sqrt(variances))

    def linear_belief(self, variation: Variation | None) -> LinearBelief:
        """Return the belief on the linearised model, in rock that varies so."""
        assert self.fit is not None
        model = self.fit.model
        factor = self.fit.likelihood.factors[TYPICAL]
        if variation and variation is not self.variation:
            noise = factor.noise
            field = variation.at_rows(self.simulation, self.observations.rows)
            step = -(-len(noise.wells) // MOST_WELLS_FOR_OTHER_VARIATION)
            kept = np.flatnonzero(noise.wells.of_reading % step == 0)
            factor = NoiseFactor(
                replace(noise, fields={**noise.fields, VARIATION: field}).take(kept)
            )
            model = replace(model, system=model.system[kept])
        spread = model.posterior(factor.whiten).root[0]
        return LinearBelief(factor, VARIATION, model.system[:, :-1], model.tangent, spread)

    @cached_property
    def predicted(self) -> FloatArray:
        """The mean of the rock's temperature at each reading, in °C."""
        assert self.joint is not None
        likelihood = self.joint.likelihood
        readings = likelihood.forward.sensors @ self.joint.mean_states.mean(axis=0)
        if self.field and len(readings):
            field = self.field.take(self.observations.rows)
            readings += (field.patterns * self.expected_causes(field.positions)).sum(axis=1)
        return self.simulation.temperatures(readings, self.observations.rows)

    def expected_causes(self, positions: FloatArray) -> FloatArray:
        """Return the mean of the variation's causes, in its typical sizes; (positions, causes)."""
        assert self.variation is not None
        total = np.zeros((len(positions), len(self.variation.causes)))
        if not (self.joint and self.fit):
            return total
        likelihood = self.joint.likelihood
        for index, sizes in enumerate(self.sizes):
            residuals = likelihood.table @ np.append(-self.joint.mean_states[index], 1.0)
            causes = expected_causes(likelihood.factors[index], VARIATION, residuals, positions)
            total += causes * self.variation.scales(sizes)
        return total / likelihood.components

    @cached_property
    def draws(self) -> Draws:
        """Basins that this belief allows, which can be read at any points."""
        assert self.joint is not None
        simulation = self.simulation
        basis = simulation.states
        theta, parameters = self.mean
        reduced = basis.combine(simulation.forward.state_at(theta[None], parameters[None]))
        seed = simulation.study.selection.seed
        normals = len(basis.remainders) + SPARE_NORMALS * bool(self.variation)
        ensemble = draw_ensemble(self.joint, normals, seed, simulation.ranks)
        return Draws(basis.shifted(self.mean_state - reduced[0]), ensemble)

    @cached_property
    def linearisation(self) -> Linearisation:
        """The model linearised at a few draws from this belief."""
        return self._linearised(self.joint) if self.joint else self.prior_linearisation

    @cached_property
    def prior_linearisation(self) -> Linearisation:
        """The model linearised at a few draws from the prior."""
        return self._linearised(None)

    @cached_property
    def _prior_targets(self) -> FloatArray:
        """The layered model's linear reading of each target, in draws from the prior."""
        simulation = self.simulation
        forward = simulation.forward.take(simulation.survey.target_rows)
        draws = np.hstack(
            prior_draws(simulation.unknowns, PRIOR_DRAWS, simulation.study.selection.seed)
        )
        entries = len(simulation.unknowns.configuration.box)
        states = simulation.ranks.split(
            lambda rows: forward.state_at(*np.hsplit(rows, [entries])), draws
        )
        return states @ forward.sensors.T

    def _chances(
        self, temperature: float | FloatArray, means: FloatArray, stds: FloatArray
    ) -> FloatArray:
        rows = self.simulation.survey.target_rows
        needed = self.simulation.linear_readings(np.full(len(rows), temperature), rows)
        chances: FloatArray = scipy.special.ndtr((means - needed) / np.maximum(stds, 1e-9)).mean(
            axis=0
        )
        return chances

    def _linearised(self, joint: Joint | None) -> Linearisation:
        simulation = self.simulation
        seed = simulation.study.selection.seed
        return linearise(simulation.forward, simulation.unknowns, joint, seed, simulation.ranks)


def believed_variation(posterior: Posterior) -> Variation:
    """Return the study's variation, or else the ordinary one, as a posterior would have it."""
    theta, mean = posterior.mean
    joint = posterior.joint
    if joint:
        thetas, parameters = joint.thetas[:DRAWS], joint.draws[:DRAWS]
    else:
        seed = posterior.simulation.study.selection.seed
        thetas, parameters = prior_draws(posterior.simulation.unknowns, DRAWS, seed)
    return basin_variation(
        posterior.simulation, np.vstack([theta, thetas]), np.vstack([mean, parameters])
    )
