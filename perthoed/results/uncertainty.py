"""The parts of a result that count the conductivities among the unknowns."""

from dataclasses import dataclass, field

from perthoed.results.parts import Reading, Unbounded, Vector


@dataclass(frozen=True, kw_only=True)
class Errors:
    """Standard deviations, in mW/m² and K.

    Attributes:
        flux_std: Of the basal flux, as a root mean square over the bottom.
        mean_flux_std: Of its mean over the bottom.
        coefficient_std: Of each flux polynomial's coefficient.
        target_std: Of the temperature at each target.
    """

    flux_std: float
    mean_flux_std: float
    coefficient_std: Vector
    target_std: Vector


@dataclass(frozen=True, kw_only=True)
class Uncertainty:
    """The errors with everything unknown.

    Attributes:
        prior: With no measurement.
        before: With the cores and the existing wells; for `infer`, the prior again.
        after: With all readings.
        with_known_conductivities: The same, if the conductivities came to be known.
    """

    prior: Errors
    before: Errors
    after: Errors
    with_known_conductivities: Errors


@dataclass(frozen=True, kw_only=True)
class Marginal:
    """The posterior of one quantity. `q05` is the value with 5 % below it, and so on."""

    name: str
    mean: float
    std: float
    q05: float
    q10: float
    q50: float
    q90: float
    q95: float


@dataclass(frozen=True, kw_only=True)
class JointFit:
    """How well the joint posterior explains the readings and the cores."""

    chi_square: float
    degrees_of_freedom: int
    p_value: float
    rms_misfit: float


@dataclass(frozen=True, kw_only=True)
class FittedNoise:
    """The keys of a study's [noise], with the medians of those that were fitted."""

    independent_variance: float
    correlated_variance: float
    common_variance: float
    range: float


@dataclass(frozen=True, kw_only=True)
class FittedVariation:
    """The medians of the sizes of a study's [variation], and of each layer's `variation`."""

    conductivity: float
    horizons: float
    ground: float
    correlation_length: float
    layers: Vector


@dataclass(frozen=True, kw_only=True)
class Inferred:
    """The joint posterior.

    Attributes:
        flux_coefficients: One for each polynomial.
        conductivity: One for each layer.
        heat_production: Likewise.
        targets: The temperature at each.
        outliers: The indices of the readings that were all but ignored.
        cooling: Of the ground in the last ice age, if the study has any.
        bias: Of each kind of reading that may have one.
        own_errors: Of each kind, if they were fitted, at the median depth of its readings.
        own_error_growth: The power of depth by which those grow.
        effective_sample_size: Infinite if nothing had to be sampled.
    """

    mean_flux: Marginal
    flux_coefficients: tuple[Marginal, ...]
    conductivity: tuple[Marginal, ...]
    heat_production: tuple[Marginal, ...]
    targets: tuple[Marginal, ...]
    readings: tuple[Reading, ...]
    outliers: tuple[int, ...]
    fit: JointFit
    noise: FittedNoise | None
    effective_sample_size: Unbounded
    variation: FittedVariation | None = None
    cooling: Marginal | None = None
    bias: tuple[Marginal, ...] = ()
    own_errors: dict[str, float] = field(default_factory=dict)
    own_error_growth: float = 0.0


@dataclass(frozen=True, kw_only=True)
class HeldOutErrors:
    """How well some readings are predicted from others, in K.

    Attributes:
        median: Of the errors' sizes.
        coverage_90: The share of readings inside their 90 % intervals.
        baseline_rms: Of a straight line with depth, fitted to those others.
        baseline_median: Likewise.
        errors: Of each reading.
        kriging_rms: Of kriging about a trend with depth.
        kriging_median: Likewise.
        intervals: The chances of some central intervals.
        coverages: The share of readings inside each.
    """

    wells: int
    rms: float
    median: float
    coverage_90: float
    baseline_rms: float
    baseline_median: float
    errors: Vector
    kriging_rms: float | None = None
    kriging_median: float | None = None
    intervals: Vector = ()
    coverages: Vector = ()


@dataclass(frozen=True, kw_only=True)
class DeepValidation(HeldOutErrors):
    """The deepest fifth of the readings, predicted by a new fit to the rest.

    Attributes:
        readings: Their indices.
        below: The depth of the shallowest, in m.
    """

    readings: tuple[int, ...]
    below: float


@dataclass(frozen=True, kw_only=True)
class HeldOutKind:
    """How well the readings of one kind are predicted from the other wells."""

    kind: str
    readings: int
    rms: float
    median: float
    coverage_90: float


@dataclass(frozen=True, kw_only=True)
class Validation(HeldOutErrors):
    """Each well, predicted from the others. Beside temperatures, flows count just `by_kind`."""

    by_kind: tuple[HeldOutKind, ...] = ()
    deep: DeepValidation | None = None


@dataclass(frozen=True, kw_only=True)
class ErrorShare:
    """The share of the temperature's variance that one cause makes."""

    cause: str
    share: float


@dataclass(frozen=True, kw_only=True)
class ErrorBudget:
    """What the error of the temperature is made of.

    Attributes:
        subject: Where, in words: at the targets, or else on a level that is mapped.
        causes: The gravest leads. Their shares add up to 1.
    """

    subject: str
    causes: tuple[ErrorShare, ...]


@dataclass(frozen=True, kw_only=True)
class OrdinaryVariation:
    """The temperature's RMS `error` in K that an empty [variation] would give, and where."""

    subject: str
    error: float


@dataclass(frozen=True, kw_only=True)
class ChanceSummary:
    """The GeoTIFF of the chance to reach an `isotherm`, with its least and greatest value."""

    file: str
    isotherm: float
    low: float
    high: float


@dataclass(frozen=True, kw_only=True)
class MapSummary:
    """One of a result's GeoTIFFs.

    Attributes:
        low: The least value of its leading band. A design's maps hold errors alone, and have none.
        high: The greatest.
        std_before: For a design, the standard deviation before it, as a root mean square.
        std_after: Likewise, after the design or the readings.
        chances: Of an inferred temperature, one for each isotherm.
    """

    file: str
    title: str
    unit: str
    low: float | None
    high: float | None
    std_before: float | None
    std_after: float | None
    chances: tuple[ChanceSummary, ...] = ()
