"""All that the tests know of the workflow's internals.

The imports wait until they are needed, since they start MPI.
"""

import subprocess
from functools import cached_property

from tests.support.processes import one_rank


def coarsen_maps(assign=setattr):
    """Give this process's maps few cells and depths, to save seconds in each test."""
    from perthoed.maps import grid

    assign(grid, "CELLS", 12)
    assign(grid, "UPPER_STEPS", 5)
    assign(grid, "LOWER_STEPS", 2)


def skip_scenes(assign):
    """Spare this process's reports the picture in three dimensions, which takes seconds."""
    from perthoed.report import pictures

    assign(pictures, "start_module", lambda *_: subprocess.Popen("true", stderr=subprocess.PIPE))


class Stages:
    """A study's stages, for tests that look inside them."""

    def __init__(self, path, cache):
        from perthoed.model.conductivity import Conductivities
        from perthoed.study.loading import load_study
        from perthoed.workflow.setting import prepare

        setting = prepare(load_study(path), one_rank())
        self._setting = setting
        self._cache = cache
        self.study = setting.study
        self.input_notes = setting.inputs.notes
        self.geometry = setting.basin.geometry
        self.mesh = setting.basin.mesh
        self.domain = setting.basin.domain
        self.candidates = setting.survey.main
        self.probes = setting.survey.probes
        self.sensors = setting.survey.probes.of_unknowns
        self.survey = setting.survey
        self._block = Conductivities.of(setting.study)
        self.conductivities = self._block.box
        self.reference = self._block.reference

    @property
    def configurations(self):
        return self._block.configurations(self.study.selection).points

    @cached_property
    def problem(self):
        return self._setting.assemble()

    @property
    def unknowns(self):
        return self.problem.unknowns

    @property
    def model(self):
        return self.problem.flux.heat

    @cached_property
    def simulation(self):
        from perthoed.model.simulation import build_simulation

        return build_simulation(self.problem, self.survey, self._cache)

    @property
    def reduced(self):
        return self.simulation.reduced.polynomials

    def noise_at(self, positions):
        from perthoed.observations.noise import noise_at

        return noise_at(self.study.noise, positions)
