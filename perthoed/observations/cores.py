"""Cores: direct measurements of a layer's conductivity."""

from dataclasses import replace

import numpy as np

from perthoed.basin.domain import Domain
from perthoed.criteria import error_criterion
from perthoed.geology.points import Points, drilled
from perthoed.numerics.arrays import BoolArray
from perthoed.observations.kind import Kind
from perthoed.observations.observed import Observations
from perthoed.observations.survey import Survey
from perthoed.study.layers import Core
from perthoed.study.schema import StudyFile

# The layers are looked up at this many depths down each site, and at each borehole's bottom.
LAYER_SAMPLES = 32


class Cores(Kind):
    """A new borehole may core each layer that it enters; a study lists those that were taken."""

    def measured(self, observations: Observations, study: StudyFile) -> Observations:
        counts = [len(layer.cores) for layer in study.layers]
        cores = [
            (each.conductivity, each.depth) if isinstance(each, Core) else (each, np.nan)
            for layer in study.layers
            for each in layer.cores
        ]
        values, depths = np.reshape(cores, (-1, 2)).T
        return replace(
            observations,
            cored_layers=np.repeat(np.arange(len(counts)), counts),
            core_values=values,
            core_depths=depths,
        )

    def planned(self, survey: Survey, study: StudyFile, domain: Domain, is_given: bool) -> Survey:
        if not (study.sites and study.sites.cores):
            return survey
        main = survey.main
        entered = _layers_entered(main, domain, len(study.layers))
        if is_given:
            return replace(survey, cores=entered & (drilled(main) & (main.cores != 0))[:, None])
        rules = study.constraints
        competes_for_money = rules.cost_per_core and rules.budget is not None
        if not (competes_for_money and error_criterion(study.selection.criterion)):
            return replace(survey, cores=entered)

        # Each candidate comes twice, without cores and with them.
        twice = np.repeat(survey.main_rows, 2)
        rows = np.concatenate([twice, survey.existing_rows, survey.target_rows])
        cores = entered[twice]
        cores[::2] = False
        return replace(
            survey,
            main=main.take(twice),
            probes=survey.probes.take(rows),
            log_blocks=survey.log_blocks[twice],
            cores=cores,
        )


def _layers_entered(main: Points, domain: Domain, layers: int) -> BoolArray:
    """Return which layers lie above each point, shape (points, layers)."""
    deepest = main.take(drilled(main))
    by_site = deepest.take(np.argsort(deepest.sites()))
    depths = by_site.depths[:, None] * (np.arange(LAYER_SAMPLES) + 0.5) / LAYER_SAMPLES
    samples = by_site.take(np.arange(len(by_site)).repeat(LAYER_SAMPLES)).at_depths(depths.ravel())
    # Just above the bottom, so that a borehole that ends on a layer does not enter it.
    bottoms = main.at_depths(0.999 * main.depths)
    found = domain.layers_at(np.vstack([samples.xyz, bottoms.xyz]))
    down_sites = found[: len(samples)].reshape(depths.shape)

    sites = main.sites()
    passed = np.where(depths[sites] < main.depths[:, None], down_sites[sites], -1)
    passed = np.column_stack([passed, found[len(samples) :]])
    return np.column_stack([(passed == layer).any(axis=1) for layer in range(layers)])
