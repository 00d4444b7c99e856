"""check, select, evaluate and infer: the order of their stages. All are collective."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from perthoed.errors import blaming
from perthoed.geology.volumes import kept_volumes
from perthoed.paper.guarantee import by_importance
from perthoed.processes import progress
from perthoed.processes.ranks import Ranks
from perthoed.report.files import BasinFiles
from perthoed.results import parts
from perthoed.results.kinds import (
    Check,
    Evaluation,
    Inference,
    Selection,
    attributes,
    noted,
    with_source,
)
from perthoed.selection.campaign import Campaign
from perthoed.selection.choose import choose
from perthoed.selection.expected_error import ExpectedError
from perthoed.selection.objective import Objective
from perthoed.study.loading import LoadedStudy
from perthoed.workflow import cautions, limits
from perthoed.workflow.advice import advised
from perthoed.workflow.assessment import Assessor
from perthoed.workflow.campaign import broken_constraints, offered_rules, study_campaign
from perthoed.workflow.conclusions import conclude_design, conclude_inference
from perthoed.workflow.measurements import measure, measure_existing
from perthoed.workflow.objectives import certify, study_objective
from perthoed.workflow.posing import pose
from perthoed.workflow.setting import Setting, describe_setting, prepare
from perthoed.workflow.stopwatch import Stopwatch
from perthoed.workflow.surrogate import Surrogate, surrogate_of


def check(loaded: LoadedStudy, ranks: Ranks) -> Check:
    setting = prepare(loaded, ranks)
    positions = _campaign(setting).rules.candidates.positions
    assert positions is not None
    meshes = setting.meshes
    layers = len(setting.study.layers)
    volumes = ranks.broadcast(kept_volumes(meshes.geometry, layers) if meshes else None)
    result = Check(
        **attributes(describe_setting("check", setting)),
        candidates=len(positions),
        sites=parts.as_matrix(np.unique(positions, axis=0)),
        kept_volumes=parts.as_vector(volumes),
        estimate=setting.sizes.estimate(ranks.size),
    )
    return with_source(result, BasinFiles(setting.mesh, None))


def select(loaded: LoadedStudy, ranks: Ranks, cache: Path) -> Selection:
    clock = Stopwatch()
    with clock.timing("model"):
        setting = prepare(loaded, ranks)
        campaign = _campaign(setting)
    with blaming(setting.label):
        surrogate = _surrogate(setting, cache, clock)
        with clock.timing("selection"):
            surrogate, measured = measure_existing(setting, surrogate)
            assessor = pose(setting, surrogate, measured, campaign.rules.candidates)
            objective = study_objective(
                setting, surrogate, measured, assessor.problem, campaign.feasible
            )
            choice = choose(objective, campaign)
            certificate, notes = certify(objective, campaign, measured, choice)
    with clock.timing("output"), progress.stage("Assessing the design"):
        design = choice.design
        if campaign.options.method != "greedy":
            design = _ordered(design, objective, assessor)
        described = describe_setting("select", setting)
        evaluation = conclude_design(
            described, setting, surrogate, measured, assessor, design, objective
        )
        result = Selection(
            **attributes(evaluation),
            candidates=len(campaign.allowed),
            method=campaign.options.method,
            proven_optimal=choice.proven_optimal,
            greedy=assessor.greedy_design(choice.greedy, objective),
            optimality=certificate,
        )
        result = noted(result, *notes, *cautions.about_selection(result, objective))
    if isinstance(objective, ExpectedError):
        with clock.timing("output"):
            result = advised(result, setting, objective, campaign, design)
    return replace(result, seconds=clock.seconds)


def evaluate(loaded: LoadedStudy, ranks: Ranks, cache: Path, table: Path) -> Evaluation:
    clock = Stopwatch()
    with clock.timing("model"):
        setting = prepare(loaded, ranks, boreholes=table)
    design = setting.survey.main_rows.tolist()
    limits.check_limit(f"{table}: boreholes", len(design), limits.MAX_BOREHOLES)
    rules = offered_rules(setting.study, setting.survey, len(design), is_given=True)
    broken = broken_constraints(rules, setting.survey, setting.inputs.zones)
    described = noted(describe_setting("evaluate", setting), *broken)
    with blaming(setting.label):
        surrogate = _surrogate(setting, cache, clock)
        with clock.timing("selection"):
            surrogate, measured = measure_existing(setting, surrogate)
        with clock.timing("selection"), progress.stage("Assessing the design"):
            assessor = pose(setting, surrogate, measured, rules.candidates)
            objective = study_objective(setting, surrogate, measured, assessor.problem, design)
            result = conclude_design(
                described, setting, surrogate, measured, assessor, design, objective
            )
    return replace(result, seconds=clock.seconds)


def infer(loaded: LoadedStudy, ranks: Ranks, cache: Path, table: Path) -> Inference:
    clock = Stopwatch()
    with clock.timing("model"):
        setting = prepare(loaded, ranks, readings=table)
    with blaming(setting.label):
        surrogate = _surrogate(setting, cache, clock)
        with clock.timing("selection"):
            surrogate, measured = measure(setting, surrogate, setting.survey.main_rows)
        with clock.timing("output"), progress.stage("Assessing the fit"):
            described = describe_setting("infer", setting)
            result = conclude_inference(described, setting, surrogate, measured)
    return replace(result, seconds=clock.seconds)


def _ordered(design: list[int], objective: Objective, assessor: Assessor) -> list[int]:
    if isinstance(objective, ExpectedError):
        return objective.ordered(design)
    return by_importance(assessor.problem, design, assessor.reference)


def _campaign(setting: Setting) -> Campaign:
    prior_axes = len(setting.study.flux.std)
    with blaming(setting.label):
        return study_campaign(setting.study, setting.survey, setting.inputs.zones, prior_axes)


def _surrogate(setting: Setting, cache: Path, clock: Stopwatch) -> Surrogate:
    with clock.timing("model"):
        model = setting.assemble()
    with clock.timing("reduction"):
        return surrogate_of(model, setting, cache)
