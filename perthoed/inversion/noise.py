"""All that measured readings have beyond the model: noise and variation, stated or fitted."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.special

from perthoed.bayes.fields import Field
from perthoed.bayes.likelihood import Cores
from perthoed.bayes.well_noise import WellNoise, Wells
from perthoed.errors import InputError
from perthoed.model.simulation import Simulation
from perthoed.model.variation import VARIATION, Sizes, Variation
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.observations.noise import NOISE, own_variances, shared_field
from perthoed.observations.observed import Observations
from perthoed.study import sections

# A fitted variance of the noise lies between these, in K², uniformly in its logarithm.
FITTED_VARIANCES = (1e-4, 2500.0)
# The search starts at a large one, since a tiny variance has no effect by which to grow.
STARTING_VARIANCE = 10.0
# The logarithm of a fitted size of the variation, or of a kind's error, has this std.
SPREAD_OF_SIZES = 0.8
# A fitted error of a kind goes as a power of depth, which has this std about 0.
SPREAD_OF_GROWTH = 0.5
# It is level above this share of the kind's median depth.
LEVEL_ABOVE = 0.25


@dataclass(frozen=True)
class ReadingErrors:
    """The `NoiseFamily` of a study's readings.

    Its settings are those of the fitted keys of [noise], then of the kinds' own errors and of
    their growth with depth, and then of the variation's sizes.

    Attributes:
        stated: The keys of [noise] that the fit starts from.
        variation: None if the rock is taken to be as the study has it.
        fits: Whether to fit what the study asks for. Otherwise all is as it is stated.
    """

    simulation: Simulation
    observations: Observations
    stated: sections.Noise
    variation: Variation | None
    fits: bool = True

    def __post_init__(self) -> None:
        has_own = own_variances(self.stated, self.observations.stds).any()
        if self.heavy_tails and not (self.stated.fit or has_own):
            raise InputError(
                "noise.outliers: acts on each reading's own error, and there is none; set "
                "noise.independent_variance or noise.fit, or give the table a column std"
            )

    @property
    def heavy_tails(self) -> bool:
        return self.fits and self.stated.outliers

    @property
    def start(self) -> FloatArray:
        low, high = np.log(list(self.ranges.values())).reshape(-1, 2).T
        is_variance = np.array([key != "range" for key in self.ranges], dtype=bool)
        variance = np.log(STARTING_VARIANCE / self.stated.scale)
        shares = np.where(is_variance, (variance - low) / (high - low), 0.5)
        others = self._settings_of_kinds + self.fitted_sizes.sum()
        return np.append(scipy.special.ndtri(shares), np.zeros(others))

    @cached_property
    def wells(self) -> Wells:
        return Wells(self.simulation.survey.sites[self.observations.rows])

    @cached_property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """The keys of [noise] that are fitted, with the range of each.

        The common variance is not among them: a survey holds just one draw of that error.
        """
        stated = self.stated
        ranges: dict[str, tuple[float, float]] = {}
        if not (self.fits and stated.fit):
            return ranges
        lowest, highest = FITTED_VARIANCES
        variances = (lowest / stated.scale, highest / stated.scale)
        if np.isnan(self.observations.stds).any():
            ranges["independent_variance"] = variances
        # With variation, what neighbours share is real heat, unless the study says otherwise.
        if len(self.wells) > 2 and (stated.correlated_variance or not self.variation):
            from scipy.spatial import KDTree

            # A shorter range would be like independent errors, and a longer like common ones.
            heads = self._heads[self.wells.firsts]
            spacing = float(np.median(KDTree(heads).query(heads, [2])[0]))
            width = float(np.linalg.norm(np.ptp(heads, axis=0)))
            ranges["correlated_variance"] = variances
            ranges["range"] = (2 * spacing, 3 * width)
        return ranges

    @cached_property
    def fitted_kinds(self) -> dict[str, IntArray]:
        """The kinds whose own error is fitted, with the readings that have it."""
        survey = self.simulation.survey
        rows = self.observations.rows
        kinds = np.where(
            survey.has_kinds_error[rows] & self.fits & self.stated.fit, survey.kinds[rows], ""
        )
        return {kind: np.flatnonzero(kinds == kind) for kind in sorted(set(kinds) - {""})}

    @cached_property
    def fitted_sizes(self) -> np.ndarray:
        """Which of the factors that `Sizes.times` takes are fitted. A size of 0 stays 0."""
        keys = self.simulation.study.variation
        if not (self.fits and self.variation and keys and keys.fit):
            return np.zeros(4, dtype=bool)
        sizes = self._stated_sizes
        return np.array([sizes.layers.any(), sizes.horizons > 0, sizes.ground > 0, True])

    def noise_keys(self, settings: FloatArray) -> sections.Noise:
        """Return the study's [noise], with the fitted keys at some settings."""
        low, high = np.log(list(self.ranges.values())).reshape(-1, 2).T
        values = np.exp(low + scipy.special.ndtr(settings[: len(low)]) * (high - low))
        return self.stated.model_copy(update=dict(zip(self.ranges, values.tolist(), strict=True)))

    def stds(self, settings: FloatArray) -> FloatArray:
        """Return each reading's own error at some settings; NaN where it is left to [noise]."""
        stds = self.observations.stds.copy()
        for kind, error in self.own_errors(settings).items():
            readings = self.fitted_kinds[kind]
            stds[readings] = error * self._relative_depths[readings] ** self.growth(settings)
        return stds

    def own_errors(self, settings: FloatArray) -> dict[str, float]:
        """Return the error of each fitted kind, at the median depth of its readings."""
        factors = np.exp(SPREAD_OF_SIZES * settings[len(self.ranges) :])
        return {
            kind: float(factor * self.observations.stds[readings[0]])
            for factor, (kind, readings) in zip(factors, self.fitted_kinds.items(), strict=False)
        }

    def growth(self, settings: FloatArray) -> float:
        """Return the power of depth by which those errors grow."""
        if not self.fitted_kinds:
            return 0.0
        return float(SPREAD_OF_GROWTH * settings[len(self.ranges) + len(self.fitted_kinds)])

    def sizes(self, settings: FloatArray) -> Sizes:
        """Return the sizes of the variation at some settings."""
        factors = np.ones(4)
        factors[self.fitted_sizes] = np.exp(
            SPREAD_OF_SIZES * settings[len(self.ranges) + self._settings_of_kinds :]
        )
        return self._stated_sizes.times(factors)

    def noise(self, settings: FloatArray) -> WellNoise:
        keys = self.noise_keys(settings)
        own = keys.scale * own_variances(keys, self.stds(settings))
        fields = {}
        if keys.correlated_variance or keys.common_variance:
            shared = shared_field(keys, self._heads)
            is_flow = self.simulation.survey.is_flow[self.observations.rows]
            fields[NOISE] = replace(shared, patterns=shared.patterns * ~is_flow[:, None])
        if self.variation:
            fields[VARIATION] = self.variation.resized(self._field, self.sizes(settings))
        return WellNoise(self.wells, self._model_error.added_to(own), fields)

    def cores(self, settings: FloatArray) -> Cores:
        """Return the cores. A study gives them no place, so each has a departure of its own."""
        layers = self.observations.cored_layers
        departures = self.sizes(settings).layers[layers] * bool(self.variation)
        entries = self.simulation.problem.conductivities.entries_of(layers)
        depths = self.observations.core_depths
        typical, spreads = (each[layers] for each in self.simulation.layer_factors)
        at_depth = self.simulation.problem.compaction.factors(layers, depths)
        factors = np.where(np.isnan(depths), typical, at_depth)
        errors = np.sqrt(self.stated.core_error**2 + departures**2 + np.isnan(depths) * spreads**2)
        return Cores(entries, self.observations.core_values / factors, errors)

    def following(
        self, settings: FloatArray, centre: FloatArray, draws: FloatArray
    ) -> "ReadingErrors":
        if not self.variation:
            return self
        unknowns = self.simulation.unknowns.at(np.vstack([centre, draws]))
        variation = self.variation.believing(self.simulation, self.sizes(settings), *unknowns)
        return replace(self, variation=variation)

    @property
    def _settings_of_kinds(self) -> int:
        return len(self.fitted_kinds) + bool(self.fitted_kinds)

    @cached_property
    def _relative_depths(self) -> FloatArray:
        """Of each reading, over the median of its kind in the whole survey; 1 for a heat flow."""
        survey = self.simulation.survey
        relative = np.ones(len(survey.depths))
        for kind in self.fitted_kinds:
            rows = np.flatnonzero((survey.kinds == kind) & ~survey.is_flow)
            if len(rows):
                depths = np.maximum(survey.depths[rows], 1.0)
                relative[rows] = np.maximum(depths / np.median(depths), LEVEL_ABOVE)
        return relative[self.observations.rows]

    @cached_property
    def _stated_sizes(self) -> Sizes:
        return Sizes.of(self.simulation.study)

    @cached_property
    def _heads(self) -> FloatArray:
        return self.simulation.survey.positions[self.observations.rows]

    @cached_property
    def _field(self) -> Field:
        assert self.variation is not None
        return self.variation.at_rows(self.simulation, self.observations.rows)

    @cached_property
    def _model_error(self) -> "ModelError":
        return ModelError.at(self.simulation, self.observations.rows)


@dataclass(frozen=True)
class ModelError:
    """What the model itself adds to the readings' own variances, in K².

    Attributes:
        floor: The reduced model's error. No reading is taken to be better than that.
        unresolved: Of each reading, from what the sources' unknowns leave out.
    """

    floor: float
    unresolved: FloatArray

    @classmethod
    def at(cls, simulation: Simulation, rows: IntArray) -> "ModelError":
        """Return the error at some of a survey's rows."""
        # The unresolved part is much the same down a well, so a log must not average it away.
        survey = simulation.survey
        sites = survey.sites
        is_read = ~np.isnan(survey.temperatures)
        readings = np.bincount(sites, is_read)[sites]
        logged = 1 + np.bincount(sites[survey.log_rows], minlength=len(sites))[sites]
        unresolved = simulation.unresolved * np.where(is_read, readings, logged)
        return cls((simulation.reduced.basis.reading_error or 0.0) ** 2, unresolved[rows])

    def added_to(self, own: FloatArray) -> FloatArray:
        """Return own variances with this error in them."""
        return np.maximum(own, self.floor) + self.unresolved
