"""A user's program against release 0.2.0. It uses the public names and arguments that it added.

python program.py FOLDER CACHE prints its values as JSON. FOLDER holds the study and its results.
Those under "sampled" come from Markov chains, and scatter from one machine to the next.
"""

import json
import sys
import tempfile
from dataclasses import asdict
from pathlib import Path

from mpi4py import MPI  # isort: skip
import numpy as np
import ufl
from dolfinx import fem, mesh

import perthoed


def study_values(folder, cache):
    study = perthoed.Study(
        source=folder / "study.toml",
        overrides={"selection.criterion": "flux", "selection.method": "greedy"},
        cache=cache,
        comm=MPI.COMM_SELF,
    )
    checked = study.check()
    selected = study.select()
    evaluated = study.evaluate(table=folder / "select" / "boreholes.csv")
    with tempfile.TemporaryDirectory() as scratch:
        saved = evaluated.save(folder=scratch, plots=False)
        files = sorted(path.name for path in Path(scratch).iterdir())
        is_same = perthoed.load_result(path=scratch) == saved
    return {
        "check": [checked.candidates, checked.sites, checked.kept_volumes],
        "selected": sorted([each.x, each.y, each.depth, each.cores] for each in selected.boreholes),
        "criterion": [selected.criterion.worst, evaluated.criterion.worst],
        "evaluated": asdict(evaluated.uncertainty.after),
        "files": dict.fromkeys(files, True),
        "read back": is_same,
    }


def stored_values(folder):
    selected = perthoed.load_result(folder / "select")
    inferred = perthoed.load_result(folder / "infer" / "result.json")
    return {
        "kinds": [type(selected).__name__, type(inferred).__name__],
        "value curve": [asdict(point) for point in selected.value_curve],
        "limits": asdict(selected.limits),
        "optimality": asdict(selected.optimality),
        "maps": [asdict(summary) for summary in inferred.maps],
        "targets": [asdict(target) for target in inferred.inferred.targets],
        "validation": asdict(inferred.validation),
        "budget": selected.study.constraints.budget,
    }


def pond():
    square = mesh.create_unit_square(MPI.COMM_SELF, 8, 8)
    space = fem.functionspace(square, ("Lagrange", 1))
    trial = ufl.TrialFunction(space)
    test = ufl.TestFunction(space)
    x = ufl.SpatialCoordinate(square)
    inlet = fem.locate_dofs_geometrical(space, lambda points: points[0] < 1e-9)
    mixing = ufl.inner(ufl.grad(trial), ufl.grad(test)) * ufl.dx
    places = [fem.Constant(square, place) for place in [(0.3, 0.2), (0.6, 0.85)]]
    leaks = [ufl.exp(-20 * ufl.dot(x - at, x - at)) * test * ufl.dx(degree=4) for at in places]
    return perthoed.FormModel(
        operators=[mixing, trial.dx(0) * test * ufl.dx],
        loads=leaks,
        product=mixing,
        sensors=np.mgrid[1:5, 0:3].reshape(2, -1).T / [4.1, 2.2],
        coefficients=perthoed.Coefficients([(0.1, 0.2), (1, 2)], coercivity=lambda theta: theta[0]),
        bcs=[fem.dirichletbc(0.0, inlet, space)],
        petsc_options={"ksp_type": "preonly", "pc_type": "lu"},
    )


def form_values():
    model = pond()
    prior = perthoed.Gaussian([1, 2], [[1, 0.2], [0.2, 0.5]])
    noise = perthoed.Noise(np.full(12, 0.01**2))
    reduced = perthoed.reduce(model, prior=prior, reading_error=1e-7)
    designs = {}
    for criterion in ("flux", "temperature"):
        design = perthoed.select(reduced, prior, noise, 3, criterion=criterion, targets=[10])
        designs[criterion] = [sorted(design.sensors), design.worst, design.bound, design.log_worst]

    sensors = [3, 5, 9, 11]
    readings = model([0.15, 1.4])[sensors] @ [1.5, 1.7]
    found = perthoed.infer(
        model=reduced,
        prior=prior,
        noise=noise,
        sensors=sensors,
        readings=readings,
        bounds=[(0.1, 0.2), (1.2, 1.8)],
        targets=[10],
        seed=1,
    )
    exact = {
        "matrix": model([0.15, 1.4]),
        "within the goal": bool(reduced.reading_error <= 1e-7),
        "designs": designs,
        "samples": [found.parameter_samples.shape[1], found.configuration_samples.shape[1]],
        "converged": bool(found.effective_sample_size > 1000 and found.p_value > 0.01),
    }
    marginals = (found.parameters, found.configuration, found.targets)
    return exact, [asdict(each) for each in marginals]


def values(folder, cache):
    forms, sampled = form_values()
    return {
        "study": study_values(folder, cache),
        "stored": stored_values(folder),
        "forms": forms,
        "sampled": sampled,
    }


if __name__ == "__main__":
    found = values(Path(sys.argv[1]), sys.argv[2])
    print(json.dumps(found, indent=1, default=lambda array: array.tolist()))
