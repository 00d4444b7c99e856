"""The content of result.json. docs/outputs.md explains each key."""

import platform
from dataclasses import asdict

import numpy as np
import scipy

from perthoed import __version__
from perthoed.basin.versions import DOLFINX_VERSION
from perthoed.bayes.criteria import Criterion
from perthoed.bayes.gaussian import Gaussian
from perthoed.bayes.noise import whitening
from perthoed.bayes.observability import brackets
from perthoed.geology.points import Points, drilled
from perthoed.reduction.full_order import FullOrder, Response
from perthoed.reduction.responses import ReducedResponses
from perthoed.report import Record
from perthoed.selection import assessment
from perthoed.selection.problem import Problem
from perthoed.study.loading import RESULT_FORMAT
from perthoed.study.schema import FLUX_TERMS
from perthoed.workflow.job import Job


def flux_std(belief: Gaussian) -> float:
    """Return the flux's standard deviation, as a root mean square over the bottom."""
    return float(np.sqrt(np.trace(belief.covariance)))


def listed(points: Points, prefix: str) -> list[Record]:
    """Return one entry per point; those with no name are numbered."""
    return [
        {"name": name or f"{prefix}{number}", "x": x, "y": y, "z": z, "depth": depth}
        for number, (name, (x, y, z), depth) in enumerate(
            zip(points.names, points.xyz.tolist(), points.depths.tolist(), strict=True), start=1
        )
    ]


def describe_inputs(job: Job) -> Record:
    """Return what is known before any solve."""
    return {
        "format": RESULT_FORMAT,
        "command": job.request.command,
        "title": job.loaded.label,
        "study": job.study.model_dump(mode="json", exclude_none=True),
        "input_hashes": job.inputs.hashes,
        "versions": {
            "perthoed": __version__,
            "python": platform.python_version(),
            "dolfinx": DOLFINX_VERSION,
            "numpy": np.__version__,
            "scipy": scipy.__version__,
        },
        "ranks": job.ranks.size,
        "dofs": job.inputs.nodes,
        "layer_cells": job.inputs.layer_cells,
        "extent": job.domain.extent.tolist(),
        "crs": job.inputs.crs,
        "existing": listed(job.points("existing"), "W"),
        "targets": listed(job.points("targets"), "T"),
        "excluded": [zone.__geo_interface__["coordinates"] for zone in job.inputs.zones],
        "notes": job.notes,
        "seconds": job.seconds,
    }


def describe_observability(problem: Problem, design: list[int], reference: Response) -> Record:
    """Return β_G's lowest and mean value over the configurations, and that at the reference."""
    outcome = assessment.observability_over(problem, design)
    return {
        "min": outcome.worst,
        "mean": outcome.mean,
        "reference": assessment.observability_at(problem, design, reference).parameter,
        "subspace": problem.subspace(len(design)),
    }


def describe_design(job: Job, problem: Problem, full: FullOrder, design: list[int]) -> Record:
    """Return what the design's readings tell of the flux, and how sure that is. Collective."""
    reference, responses = full.response(job.reference), problem.responses
    worst = problem.sweep.configurations[
        assessment.observability_over(problem, design).configuration
    ]
    at_worst = assessment.observability_at(problem, design, full.response(worst))
    if isinstance(responses, ReducedResponses):
        bounds = assessment.brackets_at(problem, design, worst, responses)
        tolerance = job.study.reduction.tolerance
        lowest = assessment.guaranteed_observability(
            problem, design, responses, bounds.continuity, tolerance
        )
    else:
        sensors = problem.sensors(design)
        bounds = brackets(
            at_worst, full.continuity(sensors, whitening(problem.noise, sensors)), 0.0
        )
        lowest = at_worst.parameter
    posterior = assessment.posterior_at(problem, design, reference)
    hidden = assessment.unobserved(problem, design, reference)
    record = {
        "configurations": len(problem.sweep.configurations),
        "reduced_basis": job.reduction,
        "observability": describe_observability(problem, design, reference)
        | {
            "bracket": [min(lowest, bounds.parameter[0]), bounds.parameter[1]],
            "worst_configuration": worst.tolist(),
            "full_order": at_worst.parameter,
        },
        "analysis": {
            "reference": asdict(assessment.observability_at(problem, design, reference)),
            "worst": asdict(at_worst),
            "brackets": asdict(bounds),
        },
        "flux_basis": {
            "terms": FLUX_TERMS[: len(job.prior.mean)],
            "polynomials": job.model.polynomials.tolist(),
        },
        "prior": _belief(job.prior, problem, reference) | {"mean": job.prior.mean.tolist()},
        "posterior": _belief(posterior, problem, reference)
        | {"mean": None, "flux_std_worst": _worst_std(problem, design)},
        "unobserved": hidden.tolist(),
    }
    if len(hidden):
        shares = posterior.std / job.prior.std
        vague = ", ".join(
            f"{FLUX_TERMS[i]} ({shares[i]:.0%} of its prior std)"
            for i in np.argsort(-shares)[: len(hidden)]
        )
        job.notes.append(
            f"The readings cannot fix all {len(shares)} flux coefficients: {len(hidden)} of their "
            f"combinations stay unobserved. The least known terms are {vague}"
        )
    return record


def describe_boreholes(
    job: Job, problem: Problem, design: list[int], criterion: Criterion, reference: Response
) -> Record:
    """Return the boreholes with what dropping each would lose, and the gain as they are added."""
    points = job.points("main").take(problem.candidates[design])
    boreholes, costs = listed(points, "B"), points.prices(job.study.constraints) * drilled(points)
    for borehole, member, cost in zip(boreholes, design, costs.tolist(), strict=True):
        rest = [other for other in design if other != member]
        borehole["cost"] = cost
        borehole["flux_std_without"] = flux_std(assessment.posterior_at(problem, rest, reference))
        blind = criterion.power > 0 and problem.subspace(len(rest)) < criterion.size
        borehole["criterion_without"] = 0.0 if blind else problem.outcome(rest, criterion).worst
    history = [
        {
            "boreholes": count,
            "cost": float(costs[:count].sum()),
            "flux_std": flux_std(assessment.posterior_at(problem, design[:count], reference)),
            "flux_std_worst": _worst_std(problem, design[:count]),
            **describe_observability(problem, design[:count], reference),
        }
        for count in range(1, len(design) + 1)
    ]
    outcome = problem.outcome(design, criterion)
    return {
        "boreholes": boreholes,
        "cost": float(costs.sum()),
        "criterion": {"name": criterion.name, "worst": outcome.worst, "mean": outcome.mean},
        "history": history,
        "before": _belief(assessment.posterior_at(problem, [], reference), problem, reference)
        | {"flux_std_worst": _worst_std(problem, [])},
    }


def _worst_std(problem: Problem, design: list[int]) -> float:
    return float(np.sqrt(problem.outcome(design, problem.criterion("A", 0)).worst))


def _belief(belief: Gaussian, problem: Problem, reference: Response) -> Record:
    targets = reference.matrix[problem.targets]
    return {
        "covariance": belief.covariance.tolist(),
        "flux_std": flux_std(belief),
        "target_std": np.sqrt(
            np.einsum("ti,ij,tj->t", targets, belief.covariance, targets)
        ).tolist(),
    }
