"""The last stage of a command: put its result together. Everything here is collective."""

from dataclasses import replace

import numpy as np

from perthoed.bayes.likelihood import TYPICAL
from perthoed.criteria import error_criterion
from perthoed.design.decision import foresee_prospect, inferred_prospect, of_chances
from perthoed.design.limits import find_limits
from perthoed.design.outlook import Outlook
from perthoed.geology.geometry import Geometry
from perthoed.geology.points import Points, drilled
from perthoed.geology.volumes import kept_volumes
from perthoed.inversion import cautions
from perthoed.inversion.posterior import Posterior
from perthoed.inversion.summary import describe_posterior, describe_uncertainty
from perthoed.inversion.validation import validate
from perthoed.maps.atlas import map_outlook, map_posterior, with_maps
from perthoed.maps.causes import causes_of_error
from perthoed.model.mesh_error import estimate_mesh_error, mesh_warnings
from perthoed.model.prior_columns import PriorColumns
from perthoed.numerics.arrays import FloatArray
from perthoed.observations.screening import as_understood, wells_of
from perthoed.observations.survey import listed
from perthoed.paper.basin_figures import KnownConductivities
from perthoed.paper.reference_fit import fit_at_reference
from perthoed.processes import progress
from perthoed.report.files import BasinFiles
from perthoed.results import parts
from perthoed.results.kinds import (
    Assessment,
    Check,
    Evaluation,
    Inference,
    Result,
    attributes,
    noted,
    with_source,
)
from perthoed.results.uncertainty import Uncertainty
from perthoed.selection.objective import Objective
from perthoed.workflow.setting import Setting


def conclude_design(
    described: Result,
    setting: Setting,
    posterior: Posterior,
    known: KnownConductivities,
    design: list[int],
    objective: Objective,
) -> Evaluation:
    """Return what a design, which lists some of the candidates of `known`, is expected to tell."""
    outlook = Outlook(posterior, known.problem.candidates.take(design))
    assessed = _assessment(described, setting, posterior, known, design, outlook.uncertainty())
    boreholes, history = _boreholes(outlook, known, design, objective)
    verdict = objective.verdict(design)
    assessed = replace(
        assessed, prospect=foresee_prospect(outlook), **causes_of_error(posterior, outlook)
    )
    result = Evaluation(
        **attributes(assessed),
        boreholes=boreholes,
        cost=history[-1].cost,
        criterion=parts.CriterionValue(
            name=objective.name,
            worst=verdict.worst,
            mean=verdict.mean,
            before=objective.verdict([]).worst if error_criterion(objective.name) else None,
        ),
        history=history,
        before=known.belief_after([]),
        limits=find_limits(outlook),
    )
    result = noted(result, *posterior.notes, *known.cautions(design, result.command == "select"))
    if posterior.joint:
        inferred = describe_posterior(posterior, prefix="W")
        subject = "the existing wells" if inferred.readings else "the cores"
        result = noted(result, *cautions.about_measurements(setting.study, inferred, subject))
    result, fields = with_maps(result, map_outlook(outlook))
    return with_source(result, BasinFiles(setting.basin.mesh, fields))


def conclude_inference(described: Result, setting: Setting, posterior: Posterior) -> Inference:
    """Return what the readings of a table have told."""
    assert posterior.joint is not None
    validation = validate(posterior)
    with progress.stage("Assessing the fit"):
        inferred = describe_posterior(posterior, prefix="R")
        uncertainty = describe_uncertainty(posterior)
        factor = posterior.joint.likelihood.factors[TYPICAL]
        rows = setting.survey.main_rows
        known = KnownConductivities(posterior, setting.survey.readings(rows), factor)
        assessed = _assessment(described, setting, posterior, known, rows.tolist(), uncertainty)
        assessed = replace(
            assessed, prospect=inferred_prospect(posterior), **causes_of_error(posterior)
        )
        reference = fit_at_reference(posterior, cautions.contradicts(inferred))
    centred = replace(assessed.posterior, mean=parts.as_vector(reference.mean))
    at_reference = parts.MeasuredPosterior(**attributes(centred), spread=reference.spread)
    result = Inference(
        **attributes(replace(assessed, posterior=at_reference)),
        readings=reference.readings,
        fit=reference.fit,
        inferred=inferred,
        validation=validation,
    )
    with progress.stage("Mapping") as update:
        result, fields = with_maps(result, map_posterior(posterior, update))
    assert fields.flux_table is not None
    result = noted(
        result,
        *cautions.about_flux(fields.flux_table[:, 2]),
        *cautions.about_shared_misfit(result),
        *cautions.about_validation(validation),
        *cautions.about_measurements(setting.study, inferred, "the data"),
    )
    return with_source(result, BasinFiles(setting.basin.mesh, fields))


def conclude_check(
    described: Result, setting: Setting, sites: FloatArray, measured: Points
) -> Check:
    """Return what a study says without a solve, given the x and y of each allowed candidate."""
    study = setting.study
    survey = setting.survey
    ground = setting.basin.ground_temperatures
    deepest = max(survey.depths.max(initial=0.0), measured.depths.max(initial=0.0))

    def on_root(geometry: Geometry) -> Check:
        columns = PriorColumns.draw(study, geometry, ground)
        prospect = None
        if study.prospect:
            targets = survey.targets
            chances = columns.chances(
                targets.xyz[:, :2], targets.depths, study.prospect.temperature
            )
            prospect = of_chances(chances, chances)
        return Check(
            **attributes(described),
            candidates=len(sites),
            sites=parts.as_matrix(np.unique(sites, axis=0)),
            kept_volumes=parts.as_vector(kept_volumes(geometry, len(study.layers))),
            estimate=setting.sizes.estimate(described.ranks),
            profile=columns.profile(deepest),
            wells=wells_of(measured, ground[geometry.mesh.nearest_ground_nodes(measured.heads)]),
            readings=as_understood(measured),
            prospect=prospect,
        )

    return with_source(setting.basin.from_root(on_root), BasinFiles(setting.basin.mesh, None))


def _assessment(
    described: Result,
    setting: Setting,
    posterior: Posterior,
    known: KnownConductivities,
    design: list[int],
    uncertainty: Uncertainty,
) -> Assessment:
    """Return what is said of planned and of measured readings alike."""
    figures, notes = known.figures(design)
    rows = known.problem.sensors(design)
    mesh_error = estimate_mesh_error(posterior.simulation, rows)
    stds = setting.survey.stds[rows]
    is_staircase = setting.basin.from_root(lambda geometry: geometry.is_staircase)
    if not (is_staircase and posterior.variation):  # the variation covers a staircase
        notes += tuple(mesh_warnings(mesh_error, posterior.noise_keys, stds, is_staircase))
    notes += tuple(cautions.about_shallow_holes(setting.study, setting.survey, rows))
    if setting.lacks_own_errors(rows):
        notes += (cautions.NO_OWN_ERROR,)
    return Assessment(
        **attributes(noted(described, *posterior.simulation.reduced.notes, *notes)),
        **figures,
        uncertainty=uncertainty,
        mesh_error=mesh_error,
    )


def _boreholes(
    outlook: Outlook, known: KnownConductivities, design: list[int], objective: Objective
) -> tuple[tuple[parts.Borehole, ...], tuple[parts.Step, ...]]:
    """Return each borehole with what dropping it would lose, and the gain as they are added."""
    survey = outlook.simulation.survey
    bottoms = outlook.boreholes.rows[:, 0]
    points = survey.main.take(bottoms)
    costs = outlook.boreholes.costs * drilled(points)  # a well is paid for by its deepest reading
    stds_so_far, stds_without = outlook.flux_stds()
    boreholes = []
    steps = []
    for place, point in enumerate(listed(points, "B")):
        rest = design[:place] + design[place + 1 :]
        boreholes.append(
            parts.Borehole(
                **attributes(point),
                cost=float(costs[place]),
                cores=int(survey.core_counts[bottoms[place]]),
                flux_std_without=known.flux_std(rest),
                criterion_without=0.0
                if objective.is_blind(rest)
                else objective.verdict(rest).worst,
                joint_flux_std_without=stds_without[place],
            )
        )
        so_far = design[: place + 1]
        belief = known.belief_after(so_far)
        steps.append(
            parts.Step(
                **attributes(known.observability(so_far)),
                boreholes=len(so_far),
                cost=float(np.sum(costs[: place + 1])),
                flux_std=belief.flux_std,
                flux_std_worst=belief.flux_std_worst,
                joint_flux_std=stds_so_far[place],
            )
        )
    return tuple(boreholes), tuple(steps)
