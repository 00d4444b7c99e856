"""What each kind of reading reads too high, after its correction."""

import numpy as np

from perthoed.basin.heat import HeatModel
from perthoed.bayes.unknowns import LinearBlock
from perthoed.geology.points import Points
from perthoed.model.sources.source import HeatSource, Site, prior_of_ranges
from perthoed.numerics.arrays import FloatArray
from perthoed.study.readings import Readings

BIAS = "readings' bias"


class Bias(HeatSource):
    """One value for each kind that was measured and may have one. It changes no temperature."""

    def __init__(self, site: Site) -> None:
        ranges = _ranges(site)
        self.block = LinearBlock(BIAS, tuple(ranges), prior_of_ranges(list(ranges.values())))

    @staticmethod
    def is_in(site: Site) -> bool:
        return bool(_ranges(site))

    def loads(self, heat: HeatModel) -> FloatArray:
        return np.zeros((len(self.block.labels), heat.loads.shape[2]))

    def added_states(self, heat: HeatModel) -> FloatArray:
        return self.loads(heat)

    def added_readings(self, kinds: np.ndarray) -> FloatArray:
        return (kinds[:, None] == np.array(self.block.labels, dtype=object)).astype(float)


def _ranges(site: Site) -> dict[str, tuple[float, float]]:
    keys = site.study.readings or Readings()
    ranges = {}
    for points in site.measured:
        for kind in sorted(set(points.kinds) - {""}):
            ranges[kind] = keys.errors_of(kind, _came_corrected(points, kind)).bias
    return {kind: ends for kind, ends in ranges.items() if any(ends)}


def _came_corrected(points: Points, kind: str) -> bool:
    return bool(points.came_corrected[points.kinds == kind].any())
