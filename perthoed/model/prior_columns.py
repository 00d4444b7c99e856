"""What a study's prior says of the temperature down some columns, with no solve.

Heat is taken to flow straight up. That is rough where layers dip, and it suits a first look.
"""

from dataclasses import dataclass

import numpy as np

from perthoed.basin.assembly import WATTS_PER_MICROWATT, WATTS_PER_MILLIWATT
from perthoed.bayes.forward import batches
from perthoed.geology.geometry import Geometry
from perthoed.geology.strata import base_depths, stacking_order
from perthoed.model.compaction import Compaction
from perthoed.model.conductivity import Conductivities
from perthoed.model.kirchhoff import Kirchhoff
from perthoed.model.sources.ice_age import warming
from perthoed.model.variation import Sizes
from perthoed.numerics.arrays import FloatArray
from perthoed.results.parts import Profile, as_matrix, as_vector
from perthoed.study.schema import StudyFile

DRAWS = 1000
STEPS_IN_A_LAYER = 16
SLABS = 80
QUANTILES = (0.05, 0.5, 0.95)
# A profile reaches this depth, or a fifth below the deepest point.
PROFILE_DEPTH = 5000.0


@dataclass(frozen=True)
class PriorColumns:
    """Draws of the prior. Those by layer have the shape (draws, layers), from the top down.

    Attributes:
        ground: The temperature at the mesh's ground nodes, in °C.
        fluxes: Through the bottom, at a typical place.
        ground_shifts: Of the ground's temperature.
        coolings: Of the last ice age.
    """

    study: StudyFile
    geometry: Geometry
    ground: FloatArray
    conductivities: FloatArray
    production: FloatArray
    fluxes: FloatArray
    ground_shifts: FloatArray
    coolings: FloatArray

    @classmethod
    def draw(cls, study: StudyFile, geometry: Geometry, ground: FloatArray) -> "PriorColumns":
        generator = np.random.default_rng([study.selection.seed, 12])
        shape = (DRAWS, len(study.layers))
        block = Conductivities.of(study)
        conductivities = block.of_layers(block.at(generator.random((DRAWS, len(block.varying)))))
        low, high = np.array([layer.heat_bounds for layer in study.layers]).T
        production = generator.uniform(low, high, shape)
        spread = np.linalg.norm([*study.flux.std, study.flux.local_std])
        fluxes = generator.normal(study.flux.mean, spread, DRAWS)
        shifts = np.zeros(DRAWS)
        if study.rock_varies:
            sizes = Sizes.of(study)
            conductivities = conductivities * generator.lognormal(0, sizes.layers, shape)
            shifts = generator.normal(0, sizes.ground, DRAWS)
        least, most = study.climate.bounds if study.climate else (0.0, 0.0)
        coolings = generator.uniform(least, most, DRAWS)
        order = stacking_order(geometry, len(study.layers))
        return cls(
            study,
            geometry,
            ground,
            conductivities[:, order],
            production[:, order],
            fluxes,
            shifts,
            coolings,
        )

    def profile(self, deepest: float) -> Profile:
        """Return the column nearest to the basin's middle, given the deepest point of a survey."""
        mesh = self.geometry.mesh
        places = mesh.points[mesh.facet_nodes(mesh.top), :2].mean(axis=1)
        place = places[np.linalg.norm(places - mesh.extent[:2].mean(axis=1), axis=1).argmin()]
        order = stacking_order(self.geometry, len(self.study.layers))
        (bases,) = base_depths(self.geometry, order, place[None])
        reach = min(max(PROFILE_DEPTH, 1.2 * deepest), bases[-1])
        ends = np.union1d(np.linspace(0, reach, SLABS + 1), bases[bases < reach])
        depths = np.repeat(ends, 2)[1:-1]
        from_top = np.repeat(np.searchsorted(bases[:-1], ends[:-1], side="right"), 2)
        factors = Compaction.of(self.study).factors(order[from_top], depths)
        temperatures = self.temperatures(np.tile(place, (len(depths), 1)), depths)
        return Profile(
            x=float(place[0]),
            y=float(place[1]),
            depths=as_vector(depths),
            layers=tuple(order[from_top].tolist()),
            conductivity=as_matrix(
                np.quantile(self.conductivities[:, from_top] * factors, QUANTILES, 0)
            ),
            temperature=as_matrix(np.quantile(temperatures, QUANTILES, axis=0)),
        )

    def chances(self, positions: FloatArray, depths: FloatArray, temperature: float) -> FloatArray:
        """Return the chance that each of some points is at least so hot."""
        parts = (
            self.temperatures(positions[part], depths[part]) for part in batches(len(depths), DRAWS)
        )
        return np.concatenate([np.mean(each >= temperature, axis=0) for each in parts])

    def temperatures(self, positions: FloatArray, depths: FloatArray) -> FloatArray:
        """Return the temperature at some points in °C, shape (draws, points)."""
        order = stacking_order(self.geometry, len(self.study.layers))
        bases = base_depths(self.geometry, order, positions)
        tops = np.pad(bases[:, :-1], ((0, 0), (1, 0)))
        nearest = self.geometry.mesh.nearest_ground_nodes(positions)
        kirchhoff = Kirchhoff(self.study.basin.temperature_coefficient)
        potentials = kirchhoff.potential(self.ground[nearest]) + self.ground_shifts[:, None]
        if self.study.climate:
            potentials += np.outer(self.coolings, warming(self.study.climate, depths))
        compaction = Compaction.of(self.study)
        shares = (np.arange(STEPS_IN_A_LAYER) + 0.5) / STEPS_IN_A_LAYER
        for layer, conductivities in enumerate(self.conductivities.T):
            crossed = np.clip(depths, tops[:, layer], bases[:, layer]) - tops[:, layer]
            steps = tops[:, layer] + shares[:, None] * crossed
            lengths = crossed / STEPS_IN_A_LAYER / compaction.factors(order[layer], steps)
            below = np.clip(bases - steps[..., None], 0.0, bases - tops)
            made = WATTS_PER_MICROWATT * self.production @ (lengths[..., None] * below).sum(0).T
            entering = WATTS_PER_MILLIWATT * np.outer(self.fluxes, lengths.sum(axis=0))
            potentials += (entering + made) / conductivities[:, None]
        return kirchhoff.temperature(potentials)
