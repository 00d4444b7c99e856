"""Basins that a study allows and that agree with its existing wells, with a plan drilled in each.

The unknowns are a sample of the posterior. The variation and the noise are drawn freely, and then
moved by a kriging of what they miss at the existing wells (Matheron's rule).
"""

from dataclasses import dataclass, replace

import numpy as np

from perthoed.bayes.heavy_tails import DEGREES_OF_FREEDOM
from perthoed.bayes.kriging import expected_causes
from perthoed.bayes.noise_factor import NoiseFactor
from perthoed.inversion.posterior import Posterior
from perthoed.model.variation import VARIATION, Sizes
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.observations.noise import NOISE, own_variances, shared_field
from perthoed.observations.observed import Observations
from perthoed.rehearsal.lattice import Lattice
from perthoed.rehearsal.varied_basin import VariedBasin
from perthoed.study import sections

# The full model is not linear in the variation, so the move to the wells is made twice.
MOVES = 2


@dataclass(frozen=True)
class Truth:
    """One basin, and all that is known of it after drilling.

    Attributes:
        targets: The temperature at each, in °C.
        observations: Those of today, and then the plan's.
    """

    theta: FloatArray
    parameters: FloatArray
    targets: FloatArray
    observations: Observations


class Truths:
    """The plan is the survey's main points with their logs and cores. Collective."""

    def __init__(self, posterior: Posterior) -> None:
        self._posterior = posterior
        self._simulation = simulation = posterior.simulation
        survey = simulation.survey
        self._measured = posterior.observations.rows
        is_planned = np.ones(len(survey.stds), dtype=bool)
        is_planned[[*survey.target_rows, *self._measured]] = False
        self._planned = np.flatnonzero(is_planned)
        shortest = min(sizes.correlation_length for sizes in posterior.sizes)
        self._lattice = Lattice.over(simulation.problem.basin.domain.extent[:2], shortest)
        self._basin = None
        if posterior.variation:
            self._basin = VariedBasin(simulation.problem, self._lattice)

    def draw(self, number: int) -> Truth:
        """Return the truth of some number. Every plan of a study meets the same ones."""
        posterior = self._posterior
        simulation = self._simulation
        of_rock, of_errors = (
            np.random.default_rng([simulation.study.selection.seed, stream, number])
            for stream in (10, 11)
        )
        theta, parameters, component = self._unknowns(of_rock)
        sizes = posterior.sizes[component]
        remainders = simulation.states.remainders
        unresolved = of_rock.normal(size=len(remainders)) @ remainders
        free = causes = self._lattice.draw(sizes, 2 * len(sizes.layers), of_rock)

        def readings(causes: FloatArray) -> FloatArray:
            potentials = self._potentials(theta, parameters, sizes, causes)
            further = simulation.ranks.sum(simulation.survey.probes.of_unknowns @ unresolved)
            values = simulation.slopes * (potentials + further)
            flows = simulation.flows
            local = self._departures(sizes, causes, flows.rows, flows.layers)
            values[flows.rows] += flows.offsets
            values[flows.rows] *= flows.factors(simulation.problem, theta) * np.exp(local)
            return values + simulation.biases @ parameters

        exact = readings(causes)
        errors = self._shared_errors(component, of_errors)
        if posterior.fit:
            likelihood = posterior.fit.likelihood
            factor = likelihood.factors[component]
            own = np.sqrt(factor.noise.own) * of_errors.normal(size=len(self._measured))
            wanted = likelihood.values - errors[self._measured] - own
            residuals = wanted - exact[self._measured]
            for _ in range(MOVES if posterior.variation else 0):
                causes = free + self._kriged(factor, residuals)
                exact = readings(causes)
                residuals = wanted - exact[self._measured] + self._response(factor, causes - free)
            if NOISE in factor.coupled:
                field = shared_field(self._noise_keys(component), simulation.survey.positions)
                whitened = factor.whiten_coupled(residuals[:, None])[:, 0]
                errors += whitened @ factor.loadings({NOISE: field})

        temperatures = simulation.temperatures(exact, slice(None))
        observations = self._with_readings(temperatures + errors, of_errors)
        observations = self._with_cores(observations, theta, sizes, causes, of_errors)
        return Truth(theta, parameters, temperatures[simulation.survey.target_rows], observations)

    def _unknowns(self, generator: np.random.Generator) -> tuple[FloatArray, FloatArray, int]:
        """Return θ, the parameters and the component of the noise."""
        unknowns = self._simulation.unknowns
        normals = generator.normal(size=unknowns.axes.shape[1])
        joint = self._posterior.joint
        if joint is None:
            block = unknowns.configuration
            (theta,) = block.at(generator.random((1, len(block.varying))))
            return theta, unknowns.prior.mean + unknowns.axes @ normals, 0
        one = generator.integers(len(joint.thetas), size=1)
        (batch,) = joint.likelihood.at(joint.samples.points[one], joint.samples.components[one])
        parameters = batch.posterior.mean[0] + batch.posterior.root[0] @ normals
        return batch.thetas[0], parameters, int(joint.samples.components[one[0]])

    def _potentials(
        self, theta: FloatArray, parameters: FloatArray, sizes: Sizes, causes: FloatArray
    ) -> FloatArray:
        problem = self._simulation.problem
        probes = self._simulation.survey.probes
        if self._basin is None:
            return problem.read(probes, problem.state(theta, parameters, accuracy=1e-8))
        return self._basin.potentials(probes, theta, parameters, sizes, causes)

    def _departures(
        self, sizes: Sizes, causes: FloatArray, rows: IntArray, layers: IntArray
    ) -> FloatArray:
        """Return how far ln k of a layer departs at each of some of the survey's rows."""
        if not (self._posterior.variation and len(rows)):
            return np.zeros(len(rows))
        at_rows = self._lattice.at(causes, self._simulation.survey.anchors[rows])
        from_top = np.argsort(self._posterior.variation.order)[layers]
        return sizes.layers[layers] * at_rows[np.arange(len(rows)), from_top]

    def _kriged(self, factor: NoiseFactor, residuals: FloatArray) -> FloatArray:
        """Return the causes on the lattice that best explain some residuals."""
        variation = self._posterior.variation
        assert variation is not None
        positions = self._lattice.positions
        causes = np.zeros((len(positions), 2 * len(variation.order)))
        causes[:, variation.causes] = expected_causes(factor, VARIATION, residuals, positions)
        return causes

    def _response(self, factor: NoiseFactor, causes: FloatArray) -> FloatArray:
        """Return what some causes add to the measured readings, to first order."""
        assert self._posterior.variation is not None
        field = factor.noise.fields[VARIATION]
        at_wells = self._lattice.at(causes, field.positions)[:, self._posterior.variation.causes]
        response: FloatArray = (field.patterns * at_wells).sum(axis=1)
        return response

    def _noise_keys(self, component: int) -> sections.Noise:
        fit = self._posterior.fit
        if fit is None:
            return self._simulation.study.noise
        return fit.family.noise_keys(fit.components[component])

    def _shared_errors(self, component: int, generator: np.random.Generator) -> FloatArray:
        """Return a draw of the noise that the survey's rows share."""
        survey = self._simulation.survey
        keys = self._noise_keys(component)
        errors = np.zeros(len(survey.stds))
        if keys.correlated_variance or keys.common_variance:
            rows = np.append(self._measured, self._planned)
            heads, well_of = np.unique(survey.positions[rows], axis=0, return_inverse=True)
            field = shared_field(keys, heads)
            covariance = field.covariance(field) + 1e-9 * np.diag(field.variances)
            drawn = np.linalg.cholesky(covariance) @ generator.normal(size=len(heads))
            errors[rows] = drawn[well_of.ravel()]
        return errors

    def _with_readings(self, values: FloatArray, generator: np.random.Generator) -> Observations:
        """Return today's observations, and the planned ones with their own errors added."""
        known = self._posterior.observations
        keys = self._posterior.keys_of_new_readings
        stds = np.sqrt(own_variances(keys, self._simulation.survey.stds[self._planned]))
        scores = generator.normal(size=len(stds))
        if keys.outliers:
            scores = generator.standard_t(DEGREES_OF_FREEDOM, len(stds))
        read = values[self._planned] + np.sqrt(keys.scale) * stds * scores
        return replace(
            known,
            rows=np.append(known.rows, self._planned),
            temperatures=np.append(known.temperatures, read),
            stds=np.append(known.stds, np.where(stds > 0, stds, np.nan)),
        )

    def _with_cores(
        self,
        observations: Observations,
        theta: FloatArray,
        sizes: Sizes,
        causes: FloatArray,
        generator: np.random.Generator,
    ) -> Observations:
        """Add the planned cores, each of which reads its layer at its own place."""
        simulation = self._simulation
        if simulation.survey.cores is None:
            return observations
        holes, layers = np.nonzero(simulation.survey.cores)
        logarithms = simulation.study.noise.core_error * generator.normal(size=len(holes))
        logarithms += self._departures(sizes, causes, holes, layers)
        depths = np.zeros(len(holes))  # a core's depth is known, so which it is does not matter
        problem = simulation.problem
        values = problem.conductivities.of_layers(theta)[layers] * np.exp(logarithms)
        values *= problem.compaction.factors(layers, depths)
        return replace(
            observations,
            cored_layers=np.append(observations.cored_layers, layers),
            core_values=np.append(observations.core_values, values),
            core_depths=np.append(observations.core_depths, depths),
        )
