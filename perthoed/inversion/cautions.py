"""What a user must be told about a posterior before relying on it."""

from collections.abc import Iterator

import numpy as np

from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.observations.survey import Survey
from perthoed.results.kinds import Inference
from perthoed.results.parts import Reading
from perthoed.results.uncertainty import (
    FittedVariation,
    HeldOutErrors,
    Inferred,
    Marginal,
    Validation,
)
from perthoed.study.layers import Layer
from perthoed.study.schema import StudyFile

# Data less likely than this contradict the model.
SIGNIFICANCE = 1e-3
MOST_LISTED = 10
SHALLOW = 1000  # m

# 90 % intervals that hold more often than this are good enough, however many wells show it.
LEAST_COVERAGE = 0.85
LEAST_DEEP_COVERAGE = 0.7

NO_OWN_ERROR = (
    "Warning: readings have no error of their own (noise.independent_variance = 0), so designs "
    "and error bars lean on noise-free differences between neighbouring wells. Set it to the "
    "square of a reading's error in K, or give the table a column std"
)


def contradicts(inferred: Inferred) -> bool:
    """Return whether the measurements are too unlikely under the model and its noise."""
    return inferred.fit.p_value < SIGNIFICANCE


def about_measurements(study: StudyFile, inferred: Inferred, subject: str) -> Iterator[str]:
    """Yield what the joint posterior gives reason to say. `subject` names the measurements."""
    if inferred.noise:
        keys = "\n".join(f"{key} = {value:.4g}" for key, value in vars(inferred.noise).items())
        yield f"The noise was fitted to {subject}. To keep it, put this under [noise]:\n{keys}"
    if inferred.own_errors:
        keys = "\n".join(
            f'"{kind}".error = {size:.3g}' for kind, size in inferred.own_errors.items()
        )
        yield (
            f"Own errors were fitted to {subject}; they go as depth to the power "
            f"{inferred.own_error_growth:.2f}. To keep those of the median depth, put under "
            f"[readings]:\n{keys}"
        )
    if inferred.variation:
        yield _fitted_variation(study, inferred.variation, subject)
    if inferred.outliers:
        yield _outliers(inferred)
    for layer, found in zip(study.layers, inferred.conductivity, strict=True):
        yield from _pressed(layer, found)
    if study.climate and inferred.cooling:
        yield from _past_range("the last ice age's cooling", inferred.cooling, study.climate.bounds)
    if inferred.fit.p_value > 1 - SIGNIFICANCE and not (
        inferred.noise or inferred.variation or inferred.own_errors
    ):
        yield (
            f"The model fits {subject} far better than the stated noise would allow "
            f"({_chi_square(inferred)}), so the error bars may be too wide"
        )
    if contradicts(inferred):
        yield _contradiction(study, inferred, subject)


def about_shallow_holes(study: StudyFile, survey: Survey, rows: IntArray) -> Iterator[str]:
    """Warn if many of the wells of some rows and the existing ones are shallow."""
    rows = np.append(rows, survey.existing_rows)
    rows = rows[~survey.is_flow[rows]]
    _, wells = np.unique(survey.sites[rows], return_inverse=True)
    bottoms = np.zeros(wells.max(initial=-1) + 1)
    np.maximum.at(bottoms, wells, survey.depths[rows])
    shallow = np.count_nonzero(bottoms < SHALLOW)
    if study.climate is None and shallow >= max(len(bottoms) / 3, 1):
        wells_end = f"{shallow:,} of {len(bottoms):,} wells {'end' if shallow > 1 else 'ends'}"
        if len(bottoms) == 1:
            wells_end = "the well ends"
        yield (
            f"Warning: {wells_end} above {SHALLOW:,} m, where the "
            "last ice age may have lowered the gradient by several K/km, and no error bar covers "
            "that. Add [climate] with a range such as cooling = [5, 15], or else cooling = 0"
        )


def about_flux(fluxes: FloatArray) -> Iterator[str]:
    """Warn if the mean basal flux is negative at any of some places."""
    if (fluxes < 0).any():
        yield (
            f"Warning: the basal flux comes out negative under {np.mean(fluxes < 0):.1%} of the "
            f"basin, down to {fluxes.min():.3g} mW/m². Check the heat production, the ground's "
            "temperature and flux.std"
        )


def about_shared_misfit(result: Inference) -> Iterator[str]:
    """Warn if a fitted noise may have soaked up real heat, which the maps then lack."""
    noise = result.inferred.noise if result.inferred else None
    stds = [each.std_after for each in result.maps if each.unit == "°C" and each.std_after]
    if noise is None or not stds:
        return
    shared = np.sqrt(result.study.noise.scale * noise.correlated_variance)
    if shared > max(stds):
        yield (
            f"Warning: neighbouring wells share a misfit of about {shared:.2g} K, more than the "
            "maps' error bars. It is taken as noise. If it is real, as from groundwater, the maps "
            "are off by as much; a section [variation] lets the maps follow local heat"
        )


def about_validation(validation: Validation | None) -> Iterator[str]:
    """Warn if the intervals hold too seldom for wells, or deep readings, that are left out."""
    if validation is None:
        return
    if _holds_too_seldom(validation, LEAST_COVERAGE):
        yield (
            f"Warning: the 90 % intervals hold for just {validation.coverage_90:.0%} of the "
            "readings when their well is left out, so the error bars are too narrow"
        )
    if validation.deep and _holds_too_seldom(validation.deep, LEAST_DEEP_COVERAGE):
        yield (
            f"Warning: the 90 % intervals hold for just {validation.deep.coverage_90:.0%} of the "
            "deepest readings when those above predict them, so the error bars below the wells "
            "may be too narrow. A layer departs as one from top to base; split the thick ones"
        )


def _holds_too_seldom(found: HeldOutErrors, least: float) -> bool:
    # Three standard deviations of a share, if each well counts once.
    return bool(found.coverage_90 < min(least, 0.9 - 3 * np.sqrt(0.9 * 0.1 / found.wells)))


def _fitted_variation(study: StudyFile, found: FittedVariation, subject: str) -> str:
    keys = [f"{key} = {value:.3g}" for key, value in vars(found).items() if key != "layers"]
    for layer, size in zip(study.layers, found.layers, strict=True):
        if layer.variation:
            keys.append(f"# and in the layer {layer.name}: variation = {size:.3g}")
    lines = "\n".join(keys)
    return (
        f"The variation was fitted to {subject}. To keep it, put this under [variation]:\n{lines}"
    )


def _outliers(inferred: Inferred) -> str:
    readings = [inferred.readings[index] for index in inferred.outliers]
    readings.sort(key=lambda reading: -abs(reading.misfit))
    names = [
        f"{each.name} at {each.depth:g} m ({each.misfit:+.1f} {_unit(each)})" for each in readings
    ]
    if len(names) > MOST_LISTED:
        names[MOST_LISTED:] = [f"and {len(names) - MOST_LISTED} more"]
    return f"These readings were taken as outliers, and count for little: {', '.join(names)}"


def _unit(reading: Reading) -> str:
    return "mW/m²" if reading.is_flow else "K"


def _pressed(layer: Layer, found: Marginal) -> Iterator[str]:
    low, high = layer.bounds
    for end, value, near in (("lower", low, found.q05), ("upper", high, found.q95)):
        distance = abs(found.q50 - value)
        # Half of it lies in the range's last tenth, and it does not thin out towards the end.
        if distance < 0.1 * (high - low) and abs(near - value) < 0.25 * distance:
            yield (
                f"Warning: the conductivity of {layer.name} is pressed against the {end} end of "
                f"its range, {value:.3g} W/(m·K). If the range is too narrow, the flux is off by "
                "more than stated"
            )


def _past_range(title: str, found: Marginal, ends: tuple[float, float]) -> Iterator[str]:
    """A range of a linear unknown stands for a Gaussian, which readings can pull past its ends."""
    low, high = ends
    if low < high and (found.q05 > high or found.q95 < low):
        yield (
            f"Warning: {title} comes out as {found.mean:.3g} K, outside its range of {low:g} to "
            f"{high:g} K. It may stand in for something that the study lacks, such as a layer or a "
            "better correction, so the heat flow may be off by more than stated"
        )


def _chi_square(inferred: Inferred) -> str:
    return f"χ² = {inferred.fit.chi_square:.4g} for {inferred.fit.degrees_of_freedom} measurements"


def _contradiction(study: StudyFile, inferred: Inferred, subject: str) -> str:
    evidence = _chi_square(inferred)
    if inferred.readings:
        furthest = max(inferred.readings, key=lambda reading: abs(reading.standardised))
        evidence += f"; {furthest.name} is off by {furthest.misfit:+.1f} {_unit(furthest)}"
    tried = "with the conductivities taken as known"
    if not study.takes_conductivities_as_known:
        tried = "for any conductivities in the ranges"
    unset = {
        "variation.fit": not (study.variation and study.variation.fit),
        "noise.fit": not study.noise.fit,
        "noise.outliers": not study.noise.outliers,
    }
    remedies = " or ".join(key for key, is_unset in unset.items() if is_unset) or "wider ranges"
    return (
        f"Warning: {subject} contradict the model or the stated noise, {tried} ({evidence}), so "
        f"the error bars do not hold. Check the units and the layers, or set {remedies}"
    )
