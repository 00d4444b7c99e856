"""Tables of readings from made-up basins, for timing `infer`."""

from pathlib import Path

import numpy as np

from benchmarks.perth import Found
from perthoed.bayes.linearisation import prior_draws
from perthoed.model.variation import Sizes
from perthoed.observations.noise import shared_field
from perthoed.processes.ranks import Ranks
from perthoed.rehearsal.lattice import Lattice
from perthoed.rehearsal.varied_basin import VariedBasin
from perthoed.study.loading import load_study
from perthoed.workflow.setting import prepare


def table(ranks: Ranks, source: str, wells: str, per_well: str) -> Found:
    return {"table": made_up(source, int(wells), int(per_well), ranks)}


def made_up(source: str | Path, wells: int, per_well: int, ranks: Ranks) -> str:
    """Return a table of logs at random places, in a basin drawn from the study's prior."""
    setting = prepare(load_study(source), ranks)
    generator = np.random.default_rng(7)
    extent = setting.basin.domain.extent
    heads = generator.uniform(extent[:2, 0], extent[:2, 1], (wells, 2))
    bottoms = generator.uniform(800, 3500, (wells, 1))
    depths = (bottoms * np.arange(1, per_well + 1) / per_well).ravel()
    positions = np.repeat(heads, per_well, axis=0)
    probes = setting.basin.domain.probes(np.column_stack([positions, extent[2, 1] - depths]))[0]

    problem = setting.assemble()
    thetas, parameters = prior_draws(problem.unknowns, 8, seed=1)
    if setting.study.rock_varies:
        sizes = Sizes.of(setting.study)
        lattice = Lattice.over(extent[:2], sizes.correlation_length)
        causes = lattice.draw(sizes, 2 * len(sizes.layers), generator)
        basin = VariedBasin(problem, lattice)
        values = basin.potentials(probes, thetas[0], parameters[0], sizes, causes)
    else:
        values = problem.temperatures(probes, problem.state(thetas[0], parameters[0]))

    keys = setting.study.noise
    if keys.correlated_variance:
        shared = shared_field(keys, heads)
        root = np.linalg.cholesky(shared.covariance(shared))
        values += np.repeat(root @ generator.normal(size=wells), per_well)
    values += np.sqrt(keys.independent_variance) * generator.normal(size=len(values))
    rows = np.column_stack([positions, depths, values])
    return "\n".join(["x,y,depth,temperature", *(",".join(map(str, row)) for row in rows.tolist())])
