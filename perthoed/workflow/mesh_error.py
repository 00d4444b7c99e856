"""The mesh's own error at the readings, from a mesh of half the resolution."""

import numpy as np

from perthoed.basin.assembly import WATTS_PER_MILLIWATT
from perthoed.basin.domain import Domain
from perthoed.geology.volumes import misplaced_resistances
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.results.parts import MeshError
from perthoed.workflow.models import assemble_basin
from perthoed.workflow.setting import Setting
from perthoed.workflow.surrogate import Surrogate
from perthoed.workflow.unknowns import study_unknowns


def estimate_mesh_error(setting: Setting, surrogate: Surrogate, rows: IntArray) -> MeshError | None:
    """Compare both meshes at the prior's mean; None if the mesh is not ours. Collective.

    Layers cut through a grid's cells, so its error falls no faster than their size. The difference
    of the two meshes is then about the finer one's error; on tetrahedra it is more. Two grids may
    also misplace a boundary alike, so the error of a plain column counts where it is larger.
    """
    coarse = setting.meshes.coarse if setting.meshes else None
    ranks = setting.ranks
    cells = ranks.broadcast(len(coarse.mesh.cells) if coarse else 0)
    if cells < ranks.size:
        return None
    survey = setting.survey
    positions = survey.positions[rows]
    ground = ranks.broadcast(coarse.mesh.ground(positions) if coarse else None)
    domain = Domain(coarse.mesh if coarse else None, ranks)
    probes, inside = domain.probes(np.column_stack([positions, ground - survey.depths[rows]]))
    if not inside.any():
        return None

    # At the prior's mean the flux is uniform.
    uniform = setting.study.flux.model_copy(update={"std": setting.study.flux.std[:1]})
    study = setting.study.model_copy(update={"flux": uniform})
    unknowns = study_unknowns(study, None)
    temperatures = ranks.broadcast(coarse.ground_temperatures if coarse else None)
    model = assemble_basin(study, domain, unknowns, None, temperatures)
    state = model.state(unknowns.configuration.reference, unknowns.prior.mean, accuracy=1e-7)

    fine = surrogate.at_reference[rows] @ np.append(setting.unknowns.prior.mean, 1.0)
    differences = surrogate.thermometers.temperatures(fine, rows)
    differences -= model.transform.temperature(model.read(probes, state))
    estimates = (np.abs(differences[inside]), np.abs(_column_errors(setting, rows)))
    sizes = max(estimates, key=lambda errors: np.mean(errors**2))
    return MeshError(rms=float(np.sqrt(np.mean(sizes**2))), max=float(sizes.max()))


def _column_errors(setting: Setting, rows: IntArray) -> FloatArray:
    survey = setting.survey
    resistances = None
    if setting.meshes:
        resistances = misplaced_resistances(
            setting.meshes.geometry,
            setting.unknowns.configuration.reference,
            survey.positions[rows],
            survey.depths[rows],
        )
    flux = WATTS_PER_MILLIWATT * setting.study.flux.mean
    errors: FloatArray = flux * setting.ranks.broadcast(resistances)
    return errors
