"""The mesh's own error at the readings, from a mesh of half the resolution."""

from collections.abc import Iterator

import numpy as np

from perthoed.basin.assembly import WATTS_PER_MILLIWATT
from perthoed.basin.domain import Domain
from perthoed.geology.volumes import misplaced_resistances
from perthoed.model.heat_problem import assemble_problem
from perthoed.model.meshed_basin import MeshedBasin
from perthoed.model.simulation import Simulation
from perthoed.model.sources import Site, study_sources
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.observations.noise import own_variances
from perthoed.results.parts import MeshError
from perthoed.study.sections import Noise


def estimate_mesh_error(simulation: Simulation, rows: IntArray) -> MeshError | None:
    """Compare both meshes at the prior's mean; None if the mesh is not ours. Collective.

    Layers cut through a grid's cells, so its error falls no faster than their size. The difference
    of the two meshes is then about the finer one's error; on tetrahedra it is more. Two grids may
    also misplace a boundary alike, so the error of a plain column counts where it is larger.
    """
    coarse = simulation.problem.basin.coarse
    ranks = simulation.ranks
    cells = ranks.broadcast(len(coarse.mesh.cells) if coarse else 0)
    survey = simulation.survey
    rows = rows[~survey.is_flow[rows]]
    if cells < ranks.size or not len(rows):
        return None
    positions = survey.positions[rows]
    ground = ranks.broadcast(coarse.mesh.ground(positions) if coarse else None)
    domain = Domain(coarse.mesh if coarse else None, ranks)
    probes, inside = domain.probes(np.column_stack([positions, ground - survey.depths[rows]]))
    if not inside.any():
        return None

    # At the prior's mean the flux is uniform.
    flux = simulation.study.flux
    uniform = flux.model_copy(update={"std": flux.std[:1], "local_std": 0.0})
    study = simulation.study.model_copy(update={"flux": uniform})
    basin = MeshedBasin(domain, ranks.broadcast(coarse.ground_temperatures if coarse else None))
    problem = assemble_problem(study, basin, study_sources(Site(study, domain.extent[:2])))
    state = problem.state(problem.conductivities.reference, problem.unknowns.prior.mean, 1e-7)

    mean = simulation.unknowns.prior.mean
    fine = simulation.at_reference[rows] @ np.append(mean, 1.0) - simulation.biases[rows] @ mean
    differences = simulation.temperatures(fine, rows) - problem.temperatures(probes, state)
    estimates = (np.abs(differences[inside]), np.abs(_column_errors(simulation, rows)))
    sizes = max(estimates, key=lambda errors: np.mean(errors**2))
    return MeshError(rms=float(np.sqrt(np.mean(sizes**2))), max=float(sizes.max()))


def mesh_warnings(
    error: MeshError | None, noise: Noise, stds: FloatArray, is_staircase: bool
) -> Iterator[str]:
    """Warn if the mesh's error passes the noise of readings whose tables list these `stds`."""
    # The common part of the noise shifts all readings alike, which the mesh's error does not.
    variance = noise.correlated_variance + own_variances(noise, stds).mean()
    std = np.sqrt(noise.scale * variance)
    other_mesher = ', or set basin.mesher = "layers"' if is_staircase else ""
    if error and error.rms > std:
        yield (
            f"Warning: the mesh's error at the readings is about {error.rms:.2g} K (up to "
            f"{error.max:.2g} K), more than their noise of {std:.2g} K, and no error bar covers "
            f"it. Raise basin.cells{other_mesher}"
        )


def _column_errors(simulation: Simulation, rows: IntArray) -> FloatArray:
    """Return the error, in K, that a grid's staircase gives the column above each row."""
    survey = simulation.survey
    block = simulation.problem.conductivities
    factors, _ = simulation.layer_factors
    conductivities = factors * block.of_layers(block.reference)
    resistances = simulation.problem.basin.from_root(
        lambda geometry: misplaced_resistances(
            geometry, conductivities, survey.positions[rows], survey.depths[rows]
        )
    )
    return WATTS_PER_MILLIWATT * simulation.study.flux.mean * resistances
