"""select, evaluate, infer and check, from a request to the files in its folder."""

from pathlib import Path

import numpy as np

from perthoed import progress
from perthoed.arrays import FloatArray
from perthoed.parallel import Ranks
from perthoed.reduction.full_order import FullOrder
from perthoed.report import Record, files
from perthoed.report.folder import OutputFolder
from perthoed.selection.assessment import by_importance
from perthoed.selection.choose import choose
from perthoed.workflow import limits, record
from perthoed.workflow.campaign import broken_constraints, plan_campaign
from perthoed.workflow.inference import infer_flux
from perthoed.workflow.job import Job, Request

BASE_BYTES = 450 * 2**20  # of the libraries, on each rank


def run(request: Request, ranks: Ranks) -> Record:
    """Carry out a request, and return its record. Collective."""
    job = Job(request, ranks)
    names = files.file_names(request.command, request.plots, bool(job.inputs.crs))
    names += ["basin.msh"] * (job.study.basin.mesher == "gmsh")
    folder = OutputFolder(request.out, names, files.outdated_by(request.command))
    ranks.on_root(folder.check)
    work = {"select": _select, "evaluate": _evaluate, "infer": _infer, "check": _check}
    result, temperature = work[request.command](job)
    result = record.describe_inputs(job) | result
    with progress.stage("Writing the results"):
        return ranks.on_root(lambda: _write(job, folder, result, temperature))


def _select(job: Job) -> tuple[Record, FloatArray]:
    campaign = plan_campaign(job)
    full, responses = job.responses_of(job.model)
    with job.timed("selection"), job.blaming_study():
        problem, options = job.problem(responses, campaign.candidates), campaign.options
        choice = choose(problem, campaign.rules, options, campaign.reserve)
    with job.timed("output"), progress.stage("Assessing the design"):
        reference, design, criterion = full.response(job.reference), choice.design, choice.criterion
        if options.method != "greedy":
            design = by_importance(problem, design, reference)
        result = record.describe_design(job, problem, full, design)
        result |= record.describe_boreholes(job, problem, design, criterion, reference)
        result |= {
            "candidates": len(campaign.candidates),
            "method": options.method,
            "proven_optimal": choice.proven_optimal,
            "greedy": {
                "boreholes": len(choice.greedy),
                "criterion": problem.outcome(choice.greedy, criterion).worst,
                "observability": record.describe_observability(problem, choice.greedy, reference),
            },
        }
        ground = [hole["z"] + hole["depth"] for hole in result["boreholes"]]
        if min(ground) < -20 and job.domain.extent[2, 1] > 0:
            job.notes.append(
                f"Some boreholes start below sea level, down to {min(ground):.0f} m; if that is "
                "offshore, exclude the sea with constraints.exclude"
            )
        goal, reached = options.stop_at, result["criterion"]["worst"]
        if goal is not None and (goal - reached) * criterion.power > 0:
            job.notes.append(
                f"selection.stop_at = {goal:g} was not reached: the worst case is {reached:.4g}"
            )
        return result, _temperature(job, full, job.prior.mean)


def _evaluate(job: Job) -> tuple[Record, FloatArray]:
    limits.check_limit(
        f"{job.request.table}: boreholes", len(job.points("main")), limits.MAX_BOREHOLES
    )
    job.notes += broken_constraints(job)
    full, responses = job.responses_of(job.model)
    with job.timed("selection"), job.blaming_study(), progress.stage("Assessing the design"):
        problem, design = job.problem(responses, job.rows("main")), job.rows("main").tolist()
        criterion = problem.criterion(job.study.selection.criterion, problem.subspace(len(design)))
        result = record.describe_design(job, problem, full, design)
        result |= record.describe_boreholes(
            job, problem, design, criterion, full.response(job.reference)
        )
        return result, _temperature(job, full, job.prior.mean)


def _infer(job: Job) -> tuple[Record, FloatArray]:
    full, responses = job.responses_of(job.model)
    radiogenic = job.responses_of(job.radiogenic_model) if job.radiogenic_model else None
    with job.timed("selection"), job.blaming_study(), progress.stage("Inferring the heat flux"):
        problem = job.problem(responses, job.rows("main"))
        result = record.describe_design(job, problem, full, job.rows("main").tolist())
        inferred = infer_flux(job, problem, full, radiogenic)
        result["posterior"] |= {key: inferred.pop(key) for key in ("mean", "spread")}
        result |= inferred | {"history": []}
        return result, _temperature(job, full, np.array(result["posterior"]["mean"]))


def _check(job: Job) -> tuple[Record, None]:
    campaign, ranks = plan_campaign(job), job.ranks.size
    positions = job.points("main").xyz[campaign.candidates, :2]
    return {
        "candidates": len(campaign.candidates),
        "sites": np.unique(positions, axis=0).tolist(),
        "estimate": {
            "seconds": job.sizes.seconds(ranks),
            "bytes_per_rank": BASE_BYTES + sum(job.sizes.bytes_per_rank(ranks).values()),
        },
    }, None


def _temperature(job: Job, full: FullOrder, flux: FloatArray) -> FloatArray:
    """Return the temperature at the reference conductivities, on the root."""
    state = full.states(job.reference, flux[None])[0]
    if job.radiogenic_model:
        state += FullOrder(job.radiogenic_model, job.sensors).states(
            job.reference, np.ones((1, 1))
        )[0]
    return job.domain.gather(state) + job.study.basin.surface_temperature


def _write(
    job: Job, folder: OutputFolder, result: Record, temperature: FloatArray | None
) -> Record:
    with folder.staging() as staged:
        with job.timed("output"):
            if job.study.basin.mesher == "gmsh":
                _save_mesh(job, staged / "basin.msh")
            files.write_outputs(staged, result, job.mesh, temperature, job.request.plots)
        if temperature is not None:
            files.write_record(staged, result)
    return result


def _save_mesh(job: Job, path: Path) -> None:
    from perthoed.basin.meshing import write_gmsh

    write_gmsh(path, job.mesh, [layer.name for layer in job.study.layers])
