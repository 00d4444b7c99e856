"""check, select, evaluate and infer: the order of their stages. All are collective."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from perthoed import progress
from perthoed.arrays import FloatArray
from perthoed.basin.heat import HeatModel
from perthoed.bayes.criteria import Criterion
from perthoed.errors import blaming
from perthoed.parallel import Ranks
from perthoed.reduction.full_order import RANKING_ACCURACY
from perthoed.report.files import BasinFiles
from perthoed.results import parts
from perthoed.results.kinds import (
    Assessment,
    Check,
    Evaluation,
    Inference,
    Result,
    Selection,
    attributes,
    noted,
    with_source,
)
from perthoed.selection.assessment import by_importance
from perthoed.selection.campaign import Campaign
from perthoed.selection.candidates import Candidates
from perthoed.selection.choose import Choice, choose
from perthoed.selection.problem import Problem
from perthoed.study.loading import LoadedStudy
from perthoed.workflow import limits, models
from perthoed.workflow.assessment import Assessor
from perthoed.workflow.campaign import broken_constraints, offered_rules, study_campaign
from perthoed.workflow.inference import fit_at_reference
from perthoed.workflow.models import Surrogate
from perthoed.workflow.setting import Setting, describe_setting, prepare
from perthoed.workflow.stopwatch import Stopwatch
from perthoed.workflow.survey import noise_at
from perthoed.workflow.unknowns import FLUX_POLYNOMIALS

# Ground further below sea level than this, in metres, may be the sea's floor.
OFFSHORE = -20.0


def check(loaded: LoadedStudy, ranks: Ranks) -> Check:
    setting = prepare(loaded, ranks)
    positions = _campaign(setting).rules.candidates.positions
    assert positions is not None
    result = Check(
        **attributes(describe_setting("check", setting)),
        candidates=len(positions),
        sites=parts.as_matrix(np.unique(positions, axis=0)),
        estimate=limits.estimate(setting.sizes, ranks.size),
    )
    return with_source(result, BasinFiles(setting.mesh, None))


def select(loaded: LoadedStudy, ranks: Ranks, cache: Path) -> Selection:
    clock = Stopwatch()
    with clock.timing("model"):
        setting = prepare(loaded, ranks)
        campaign = _campaign(setting)
    with blaming(setting.label):
        with clock.timing("model"):
            model = models.assemble_basin(setting.study, setting.domain)
        with clock.timing("reduction"):
            flux = _surrogate(setting, model.flux, cache)
        with clock.timing("selection"):
            assessor = _assessor(setting, flux, campaign.rules.candidates)
            choice = choose(assessor.problem, campaign)
    with clock.timing("output"), progress.stage("Assessing the design"):
        design = choice.design
        if campaign.options.method != "greedy":
            design = by_importance(assessor.problem, design, assessor.reference)
        assessed = _assessment(describe_setting("select", setting), model, flux, assessor, design)
        evaluation = _evaluation(assessed, setting, assessor, design, choice.criterion)
        result = Selection(
            **attributes(evaluation),
            candidates=len(campaign.allowed),
            method=campaign.options.method,
            proven_optimal=choice.proven_optimal,
            greedy=_greedy_design(assessor, choice),
        )
        result = noted(result, *_selection_notes(result, choice.criterion))
        files = _files(setting, model, flux, assessor.unknowns.prior.mean)
    return with_source(replace(result, seconds=clock.seconds), files)


def evaluate(loaded: LoadedStudy, ranks: Ranks, cache: Path, table: Path) -> Evaluation:
    clock = Stopwatch()
    with clock.timing("model"):
        setting = prepare(loaded, ranks, boreholes=table)
    design = setting.survey.main_rows.tolist()
    limits.check_limit(f"{table}: boreholes", len(design), limits.MAX_BOREHOLES)
    rules = offered_rules(setting.study.constraints, setting.survey, len(design))
    broken = broken_constraints(rules, setting.survey, setting.inputs.zones)
    described = noted(describe_setting("evaluate", setting), *broken)
    with blaming(setting.label):
        with clock.timing("model"):
            model = models.assemble_basin(setting.study, setting.domain)
        with clock.timing("reduction"):
            flux = _surrogate(setting, model.flux, cache)
        with clock.timing("selection"), progress.stage("Assessing the design"):
            assessor = _assessor(setting, flux, rules.candidates)
            problem = assessor.problem
            criterion = problem.criterion(
                setting.study.selection.criterion, problem.subspace(design)
            )
            assessed = _assessment(described, model, flux, assessor, design)
            result = _evaluation(assessed, setting, assessor, design, criterion)
            files = _files(setting, model, flux, assessor.unknowns.prior.mean)
    return with_source(replace(result, seconds=clock.seconds), files)


def infer(loaded: LoadedStudy, ranks: Ranks, cache: Path, table: Path) -> Inference:
    clock = Stopwatch()
    with clock.timing("model"):
        setting = prepare(loaded, ranks, readings=table)
    survey = setting.survey
    with blaming(setting.label):
        with clock.timing("model"):
            model = models.assemble_basin(setting.study, setting.domain)
        with clock.timing("reduction"):
            flux = _surrogate(setting, model.flux, cache)
            radiogenic = _surrogate(setting, model.radiogenic, cache) if model.radiogenic else None
        with clock.timing("selection"), progress.stage("Inferring the heat flux"):
            assessor = _assessor(setting, flux, survey.readings(survey.main_rows))
            described = describe_setting("infer", setting)
            assessed = _assessment(described, model, flux, assessor, survey.main_rows.tolist())
            reference = assessor.unknowns.configuration.reference
            found = fit_at_reference(
                assessor.problem, survey.main, reference, model.surface_temperature, radiogenic
            )
            centred = replace(assessed.posterior, mean=parts.as_vector(found.mean))
            posterior = parts.MeasuredPosterior(**attributes(centred), spread=found.spread)
            result = Inference(
                **attributes(replace(assessed, posterior=posterior)),
                readings=found.readings,
                fit=found.fit,
            )
            result = noted(result, *(radiogenic.notes if radiogenic else ()), *found.notes)
            files = _files(setting, model, flux, found.mean)
    return with_source(replace(result, seconds=clock.seconds), files)


def _campaign(setting: Setting) -> Campaign:
    prior_axes = len(setting.unknowns.prior.mean)
    with blaming(setting.label):
        return study_campaign(setting.study, setting.survey, setting.inputs.zones, prior_axes)


def _surrogate(setting: Setting, model: HeatModel, cache: Path) -> Surrogate:
    """One configuration needs no reduced basis."""
    sensors = setting.survey.sensors
    if len(setting.configurations.points) == 1:
        return models.unreduced_surrogate(model, sensors, setting.unknowns.configuration.reference)
    settings = models.training_settings(setting.study)
    return models.reduced_surrogate(model, sensors, settings, setting.inputs.mesh_hash, cache)


def _assessor(setting: Setting, flux: Surrogate, candidates: Candidates) -> Assessor:
    survey = setting.survey
    problem = Problem(
        responses=flux.responses,
        sweep=flux.responses.sweep(setting.configurations, setting.domain.ranks),
        prior=setting.unknowns.prior,
        noise=noise_at(setting.study.noise, survey.positions),
        candidates=candidates,
        existing=survey.readings(survey.existing_rows),
        targets=survey.target_rows,
        accuracy=RANKING_ACCURACY,
    )
    return Assessor(problem, setting.unknowns, flux.full)


def _assessment(
    described: Result,
    model: models.BasinModel,
    flux: Surrogate,
    assessor: Assessor,
    design: list[int],
) -> Assessment:
    observability, analysis = assessor.certified(design, described.study.reduction.tolerance)
    unobserved, notes = assessor.unobserved(design)
    return Assessment(
        **attributes(noted(described, *flux.notes, *notes)),
        configurations=len(assessor.problem.sweep.configurations),
        reduced_basis=flux.basis,
        observability=observability,
        analysis=analysis,
        flux_basis=parts.FluxBasis(
            terms=assessor.unknowns.block(FLUX_POLYNOMIALS).labels,
            polynomials=parts.as_matrix(model.flux.polynomials),
        ),
        prior=assessor.prior(),
        posterior=parts.Posterior(**attributes(assessor.belief_after(design))),
        unobserved=unobserved,
    )


def _evaluation(
    assessed: Assessment,
    setting: Setting,
    assessor: Assessor,
    design: list[int],
    criterion: Criterion,
) -> Evaluation:
    points = setting.survey.main.take(assessor.problem.candidates.rows_of(design))
    outcome = assessor.problem.outcome(design, criterion)
    return Evaluation(
        **attributes(assessed),
        boreholes=assessor.boreholes(design, points, criterion),
        cost=float(assessor.costs(design, points).sum()),
        criterion=parts.CriterionValue(name=criterion.name, worst=outcome.worst, mean=outcome.mean),
        history=assessor.history(design, points),
        before=assessor.belief_after([]),
    )


def _greedy_design(assessor: Assessor, choice: Choice) -> parts.GreedyDesign:
    return parts.GreedyDesign(
        boreholes=len(choice.greedy),
        criterion=assessor.problem.outcome(choice.greedy, choice.criterion).worst,
        observability=assessor.observability(choice.greedy),
    )


def _selection_notes(result: Selection, criterion: Criterion) -> list[str]:
    notes = []
    lowest_ground = min(borehole.z + borehole.depth for borehole in result.boreholes)
    if lowest_ground < OFFSHORE and result.extent[2][1] > 0:
        notes.append(
            f"Some boreholes start below sea level, down to {lowest_ground:.0f} m; if that is "
            "offshore, exclude the sea with constraints.exclude"
        )
    goal = result.study.selection.stop_at
    reached = result.criterion.worst
    if goal is not None and not criterion.reaches(reached, goal):
        notes.append(
            f"selection.stop_at = {goal:g} was not reached: the worst case is {reached:.4g}"
        )
    return notes


def _files(
    setting: Setting, model: models.BasinModel, flux: Surrogate, parameters: FloatArray
) -> BasinFiles:
    reference = setting.unknowns.configuration.reference
    return BasinFiles(setting.mesh, model.temperature(flux.full, reference, parameters))
