"""All that the tests know of the workflow's internals.

The imports wait until they are needed, since they start MPI.
"""

from functools import cached_property

from tests.support.processes import one_rank


def coarsen_maps(assign=setattr):
    """Give the maps that this process makes few cells, which saves seconds in each test."""
    from perthoed.workflow import columns

    assign(columns, "CELLS", 12)


class Stages:
    """A study's stages, for tests that look inside them."""

    def __init__(self, path, cache):
        from perthoed.study.loading import load_study
        from perthoed.workflow.setting import prepare

        setting = prepare(load_study(path), one_rank())
        self._setting = setting
        self._cache = cache
        self.study = setting.study
        self.input_notes = setting.inputs.notes
        self.geometry = setting.meshes.geometry
        self.mesh = setting.mesh
        self.domain = setting.domain
        self.candidates = setting.survey.main
        self.probes = setting.survey.probes
        self.sensors = setting.survey.probes.of_unknowns
        self.unknowns = setting.unknowns
        self.conductivities = setting.unknowns.configuration.box
        self.reference = setting.unknowns.configuration.reference

    @property
    def configurations(self):
        return self._setting.configurations.points

    @cached_property
    def basin(self):
        return self._setting.assemble()

    @property
    def model(self):
        return self.basin.flux.model

    @cached_property
    def surrogate(self):
        from perthoed.workflow.surrogate import surrogate_of

        return surrogate_of(self.basin, self._setting, self._cache)

    @property
    def reduced(self):
        return self.surrogate.responses

    def noise_at(self, positions):
        from perthoed.workflow.noise import noise_at

        return noise_at(self.study.noise, positions)
