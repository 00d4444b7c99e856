"""The joint posterior and its validation, as the parts of a result."""

from dataclasses import fields

import numpy as np

from perthoed.bayes import marginals
from perthoed.bayes.joint import Joint
from perthoed.bayes.marginals import Marginals
from perthoed.bayes.validation import hold_out_wells, straight_line_errors
from perthoed.geology.points import Points
from perthoed.numerics.arrays import FloatArray
from perthoed.processes.ranks import Ranks
from perthoed.results import parts
from perthoed.results.kinds import attributes
from perthoed.results.uncertainty import FittedNoise, Inferred, JointFit, Marginal, Validation
from perthoed.study.schema import StudyFile
from perthoed.workflow.measurements import Measurements
from perthoed.workflow.setting import Setting, listed
from perthoed.workflow.surrogate import Surrogate
from perthoed.workflow.unknowns import FLUX_POLYNOMIALS, HEAT_PRODUCTION

# A reading counts for less than this when its own error is past four standard deviations.
OUTLIER_WEIGHT = 0.25


def describe_inferred(
    setting: Setting, surrogate: Surrogate, measured: Measurements, points: Points, prefix: str
) -> Inferred:
    """Return the posterior, given the points that were measured and the prefix that names them."""
    joint = measured.joint
    assert joint is not None
    unknowns = joint.likelihood.unknowns
    layers = unknowns.configuration.labels
    coefficients = _named(
        joint.parameters(unknowns.positions(FLUX_POLYNOMIALS)),
        unknowns.block(FLUX_POLYNOMIALS).labels,
    )
    means = joint.means @ surrogate.model.flux.mean
    mean_flux = marginals.of_mixture(means[:, None], joint.summary_stds[:, None])
    predicted = surrogate.thermometers.temperatures(joint.predicted, measured.rows)
    target_names = tuple(target.name for target in listed(setting.survey.targets, "T"))
    keys = measured.noise_keys
    own = joint.likelihood.noise.own(joint.settings)
    noise_std = np.sqrt(keys.scale * (keys.common_variance + keys.correlated_variance) + own)
    misfits = points.temperatures - predicted
    fitted = FittedNoise(**{key.name: getattr(keys, key.name) for key in fields(FittedNoise)})
    return Inferred(
        mean_flux=_named(mean_flux, ("mean flux",))[0],
        flux_coefficients=coefficients,
        conductivity=_named(marginals.of_samples(joint.thetas), layers),
        heat_production=_heat_production(setting.study, joint),
        targets=_named(target_temperatures(setting, surrogate, joint), target_names),
        readings=compared(points, predicted, noise_std, prefix),
        outliers=tuple(np.flatnonzero(joint.weights < OUTLIER_WEIGHT).tolist()),
        fit=JointFit(
            chi_square=float(joint.chi_squares.mean()),
            degrees_of_freedom=joint.degrees_of_freedom,
            p_value=joint.p_value,
            rms_misfit=_root_mean_square(misfits),
        ),
        noise=fitted if len(joint.settings) else None,
        effective_sample_size=joint.samples.effective,
    )


def target_temperatures(setting: Setting, surrogate: Surrogate, joint: Joint) -> Marginals:
    rows = setting.survey.target_rows
    widened = marginals.widened(joint.targets, surrogate.unresolved[rows])
    return surrogate.thermometers.marginals(widened, rows)


def validate(joint: Joint, points: Points, seed: int, ranks: Ranks) -> Validation | None:
    """Leave each well out in turn, if there are several. Collective."""
    wells = joint.likelihood.noise.wells
    if len(wells) < 2:
        return None
    held_out = hold_out_wells(joint, seed, ranks)
    baseline = straight_line_errors(wells, points.depths, points.temperatures)
    return Validation(
        wells=len(wells),
        rms=_root_mean_square(held_out.errors),
        median=float(np.median(np.abs(held_out.errors))),
        coverage_90=float(np.mean(np.abs(held_out.levels - 0.5) <= 0.45)),
        baseline_rms=_root_mean_square(baseline),
        baseline_median=float(np.median(np.abs(baseline))),
        errors=parts.as_vector(held_out.errors),
    )


def compared(
    points: Points, predicted: FloatArray, noise_std: FloatArray, prefix: str = "R"
) -> tuple[parts.Reading, ...]:
    """Return each measured temperature beside the model's."""
    misfits = points.temperatures - predicted
    return tuple(
        parts.Reading(
            **attributes(point),
            temperature=float(points.temperatures[index]),
            predicted=float(predicted[index]),
            misfit=float(misfits[index]),
            standardised=float(misfits[index] / noise_std[index]),
        )
        for index, point in enumerate(listed(points, prefix))
    )


def _heat_production(study: StudyFile, joint: Joint) -> tuple[Marginal, ...]:
    unknowns = joint.likelihood.unknowns
    names = unknowns.configuration.labels
    known = np.array([[layer.heat_bounds[0] for layer in study.layers]])
    by_name = dict(zip(names, _named(marginals.of_samples(known), names), strict=True))
    positions = unknowns.positions(HEAT_PRODUCTION)
    if len(positions):
        uncertain = _named(joint.parameters(positions), unknowns.block(HEAT_PRODUCTION).labels)
        by_name |= {found.name: found for found in uncertain}
    return tuple(by_name.values())


def _named(found: Marginals, names: tuple[str, ...]) -> tuple[Marginal, ...]:
    arrays = attributes(found)
    return tuple(
        Marginal(name=name, **{key: float(values[index]) for key, values in arrays.items()})
        for index, name in enumerate(names)
    )


def _root_mean_square(values: FloatArray) -> float:
    return float(np.sqrt(np.sum(values**2) / max(len(values), 1)))
