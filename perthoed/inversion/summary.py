"""A posterior as the parts of a result."""

from dataclasses import fields

import numpy as np

from perthoed.bayes import marginals
from perthoed.bayes.joint import Joint
from perthoed.bayes.marginals import Marginals
from perthoed.geology.points import Points
from perthoed.inversion.posterior import Posterior
from perthoed.model.heat_problem import HeatProblem
from perthoed.model.sources.bias import BIAS
from perthoed.model.sources.flux_polynomials import FLUX_POLYNOMIALS
from perthoed.model.sources.ice_age import COOLING
from perthoed.numerics.arrays import FloatArray, root_mean_square
from perthoed.observations.survey import listed
from perthoed.results import parts
from perthoed.results.kinds import attributes
from perthoed.results.uncertainty import (
    Errors,
    FittedNoise,
    FittedVariation,
    Inferred,
    JointFit,
    Marginal,
    Uncertainty,
)

# A reading counts for less than this when its own error is past four standard deviations.
OUTLIER_WEIGHT = 0.25


def describe_posterior(posterior: Posterior, prefix: str) -> Inferred:
    """Return what was inferred. Readings with no name get the prefix and a number."""
    joint = posterior.joint
    assert joint is not None
    simulation = posterior.simulation
    problem = simulation.problem
    rows = posterior.observations.rows
    points = simulation.survey.points(rows)
    layers = tuple(layer.name for layer in simulation.study.layers)
    coefficients = _named(
        joint.parameters(problem.unknowns.positions(FLUX_POLYNOMIALS)),
        problem.unknowns.block(FLUX_POLYNOMIALS).labels,
    )
    means = joint.means @ problem.flux.mean
    mean_flux = marginals.of_mixture(means[:, None], joint.summary_stds[:, None])
    conductivities = marginals.of_samples(problem.conductivities.of_layers(joint.thetas))
    predicted = posterior.predicted
    target_names = tuple(target.name for target in listed(simulation.survey.targets, "T"))
    fit = posterior.fit
    keys = posterior.noise_keys
    own = fit.family.noise(fit.settings).own if fit else np.empty(0)
    noise_std = np.sqrt(keys.scale * (keys.common_variance + keys.correlated_variance) + own)
    fitted = FittedNoise(**{key.name: getattr(keys, key.name) for key in fields(FittedNoise)})
    cooling = problem.unknowns.positions(COOLING)
    biases = problem.unknowns.positions(BIAS)
    return Inferred(
        mean_flux=_named(mean_flux, ("mean flux",))[0],
        flux_coefficients=coefficients,
        conductivity=_named(conductivities, layers),
        heat_production=_heat_production(problem, joint, layers),
        targets=_named(posterior.targets, target_names),
        readings=compared(points, predicted, noise_std, prefix),
        outliers=tuple(np.flatnonzero(fit.weights < OUTLIER_WEIGHT).tolist()) if fit else (),
        fit=JointFit(
            chi_square=float(joint.chi_squares.mean()),
            degrees_of_freedom=joint.degrees_of_freedom,
            p_value=joint.p_value,
            rms_misfit=root_mean_square((points.temperatures - predicted)[points.judged]),
        ),
        noise=fitted if fit and fit.family.ranges else None,
        variation=_fitted_variation(posterior),
        bias=_named(joint.parameters(biases), problem.unknowns.block(BIAS).labels)
        if len(biases)
        else (),
        own_errors=fit.family.own_errors(fit.settings) if fit else {},
        own_error_growth=fit.family.growth(fit.settings) if fit else 0.0,
        cooling=_named(joint.parameters(cooling), (COOLING,))[0] if len(cooling) else None,
        effective_sample_size=joint.samples.effective,
    )


def describe_errors(
    problem: HeatProblem, covariance: FloatArray, target_variances: FloatArray
) -> Errors:
    """Return the standard deviations, given the parameters' covariance."""
    polynomials = problem.unknowns.positions(FLUX_POLYNOMIALS)
    return Errors(
        flux_std=problem.flux.std(covariance),
        mean_flux_std=problem.flux.mean_std(covariance),
        coefficient_std=parts.as_vector(np.sqrt(np.diag(covariance)[polynomials])),
        target_std=parts.as_vector(np.sqrt(target_variances)),
    )


def prior_errors(posterior: Posterior) -> Errors:
    """Return the errors before anything was measured. Collective."""
    simulation = posterior.simulation
    rows = simulation.survey.target_rows
    variances = simulation.unresolved[rows]
    if len(rows):
        variances = variances + posterior.prior_linearisation.variances(rows)
    if len(rows) and posterior.field:
        variances += posterior.field.take(rows).variances
    return describe_errors(simulation.problem, simulation.unknowns.prior.covariance, variances)


def describe_uncertainty(posterior: Posterior) -> Uncertainty:
    """Return the errors before and after the observations. Collective."""
    joint = posterior.joint
    assert joint is not None
    problem = posterior.simulation.problem
    prior = prior_errors(posterior)
    return Uncertainty(
        prior=prior,
        before=prior,
        after=describe_errors(problem, joint.covariance, posterior.targets.std**2),
        with_known_conductivities=describe_errors(
            problem, joint.known_covariance, (joint.target_stds**2).mean(axis=0)
        ),
    )


def compared(
    points: Points, predicted: FloatArray, noise_std: FloatArray, prefix: str = "R"
) -> tuple[parts.Reading, ...]:
    """Return each measured temperature beside the model's."""
    misfits = points.temperatures - predicted
    has_kinds = ~np.isnan(points.raw)
    corrections = points.temperatures - points.raw
    return tuple(
        parts.Reading(
            **attributes(point),
            temperature=float(points.temperatures[index]),
            predicted=float(predicted[index]),
            misfit=float(misfits[index]),
            standardised=float(misfits[index] / noise_std[index]),
            kind=points.kinds[index] or None,
            raw=float(points.raw[index]) if has_kinds[index] else None,
            correction=float(corrections[index]) if has_kinds[index] else None,
        )
        for index, point in enumerate(listed(points, prefix))
    )


def _fitted_variation(posterior: Posterior) -> FittedVariation | None:
    fit = posterior.fit
    if not (fit and fit.family.fitted_sizes.any()):
        return None
    sizes = fit.family.sizes(fit.settings)
    return FittedVariation(
        conductivity=sizes.conductivity,
        horizons=sizes.horizons,
        ground=sizes.ground,
        correlation_length=sizes.correlation_length,
        layers=parts.as_vector(sizes.layers),
    )


def _heat_production(
    problem: HeatProblem, joint: Joint, layers: tuple[str, ...]
) -> tuple[Marginal, ...]:
    found = list(_named(marginals.of_samples(problem.known_production[None]), layers))
    positions, uncertain = np.nonzero(problem.production_by_parameter)
    if len(positions):
        names = tuple(layers[layer] for layer in uncertain)
        for layer, each in zip(uncertain, _named(joint.parameters(positions), names), strict=True):
            found[layer] = each
    return tuple(found)


def _named(found: Marginals, names: tuple[str, ...]) -> tuple[Marginal, ...]:
    arrays = attributes(found)
    return tuple(
        Marginal(name=name, **{key: float(values[index]) for key, values in arrays.items()})
        for index, name in enumerate(names)
    )
