"""check, select, evaluate, rehearse and infer: the order of their stages. All are collective."""

from dataclasses import replace
from numbers import Integral
from pathlib import Path

import numpy as np

from perthoed.criteria import error_criterion
from perthoed.design import cautions
from perthoed.design.alternatives import alternatives, with_value_curve
from perthoed.design.campaign import broken_constraints, offered_rules, study_campaign
from perthoed.design.objective import Vetted, expected_error, vet
from perthoed.errors import InputError, blaming
from perthoed.inversion.invert import invert, invert_existing
from perthoed.inversion.posterior import Posterior
from perthoed.model.simulation import Simulation, build_simulation
from perthoed.observations.kinds import observe
from perthoed.paper.basin_figures import KnownConductivities
from perthoed.processes import progress
from perthoed.processes.ranks import Ranks
from perthoed.rehearsal.trials import draw_truths, judge_each, judge_targets, summarise
from perthoed.results import parts
from perthoed.results.kinds import (
    Check,
    Evaluation,
    Inference,
    RehearsedEvaluation,
    Selection,
    attributes,
    noted,
)
from perthoed.selection.campaign import Campaign
from perthoed.selection.choose import choose
from perthoed.selection.expected_error import ExpectedError
from perthoed.selection.objective import Objective
from perthoed.study.loading import LoadedStudy
from perthoed.workflow import limits
from perthoed.workflow.conclusions import conclude_check, conclude_design, conclude_inference
from perthoed.workflow.setting import Setting, describe_setting, prepare
from perthoed.workflow.stopwatch import Stopwatch


def check(loaded: LoadedStudy, ranks: Ranks, table: Path | None) -> Check:
    setting = prepare(loaded, ranks)
    sites = _campaign(setting).rules.candidates.positions if setting.study.sites else None
    described = describe_setting("check", setting)
    measured = setting.survey.existing
    if table:
        # As infer reads them.
        inferring = prepare(loaded, ranks, readings=table)
        measured = inferring.survey.main
        read = describe_setting("check", inferring)
        notes = tuple(dict.fromkeys(described.notes + read.notes))
        described = replace(described, notes=notes, input_hashes=read.input_hashes)
    return conclude_check(
        described, setting, np.empty((0, 2)) if sites is None else sites, measured
    )


def select(loaded: LoadedStudy, ranks: Ranks, cache: Path) -> Selection:
    if loaded.study.sites is None:
        raise InputError(f"{loaded.label}: sites: is missing; it says where boreholes may go")
    clock = Stopwatch()
    with clock.timing("model"):
        setting = prepare(loaded, ranks)
        campaign = _campaign(setting)
    with blaming(setting.label):
        simulation = _simulation(setting, cache, clock)
        with clock.timing("selection"):
            posterior = invert_existing(simulation)
            known = KnownConductivities(posterior, campaign.rules.candidates)
            objective = _objective(posterior, known, campaign.feasible)
            choice = choose(objective, campaign)
            error = objective if isinstance(objective, ExpectedError) else None
            vetted = vet(error, campaign, posterior, choice) if error else Vetted(choice)
    with clock.timing("output"), progress.stage("Assessing the design"):
        design = vetted.choice.design
        if campaign.options.method != "greedy":
            design = error.ordered(design) if error else known.by_importance(design)
        described = describe_setting("select", setting)
        evaluation = conclude_design(described, setting, posterior, known, design, objective)
        result = Selection(
            **attributes(evaluation),
            candidates=len(campaign.allowed),
            method=campaign.options.method,
            proven_optimal=choice.proven_optimal,
            greedy=parts.GreedyDesign(
                boreholes=len(choice.greedy),
                criterion=objective.verdict(choice.greedy).worst,
                observability=known.observability(choice.greedy),
            ),
            optimality=vetted.optimality,
            independent_starts=vetted.independent_starts,
        )
        result = noted(result, *vetted.notes, *cautions.about_selection(result, objective))
    if error:
        with clock.timing("output"), progress.stage("Weighing other campaigns"):
            names = [borehole.name for borehole in result.boreholes]
            others = alternatives(error, campaign, setting.survey, design, names)
            result = replace(result, alternatives=others)
            result = with_value_curve(result, error, campaign, posterior, design)
    return replace(result, seconds=clock.seconds)


def evaluate(loaded: LoadedStudy, ranks: Ranks, cache: Path, table: Path) -> Evaluation:
    clock = Stopwatch()
    with clock.timing("model"):
        setting = prepare(loaded, ranks, boreholes=table)
    result, _ = _evaluate("evaluate", setting, cache, clock)
    return replace(result, seconds=clock.seconds)


def rehearse(
    loaded: LoadedStudy, ranks: Ranks, cache: Path, table: Path, truths: int
) -> RehearsedEvaluation:
    if not (isinstance(truths, Integral) and 2 <= truths <= limits.MAX_TRUTHS):
        raise InputError(
            f"truths: must be a whole number from 2 to {limits.MAX_TRUTHS:,}, not {truths!r}"
        )
    clock = Stopwatch()
    with clock.timing("model"):
        setting = prepare(loaded, ranks, boreholes=table, needs_targets=True)
    foreseen, posterior = _evaluate("rehearse", setting, cache, clock)
    with blaming(setting.label), clock.timing("selection"):
        trials = judge_each(posterior.simulation, draw_truths(posterior, truths), judge_targets)
    result = RehearsedEvaluation(**attributes(foreseen), rehearsal=summarise(trials, foreseen))
    return replace(noted(result, *cautions.about_rehearsal(result)), seconds=clock.seconds)


def infer(loaded: LoadedStudy, ranks: Ranks, cache: Path, table: Path) -> Inference:
    clock = Stopwatch()
    with clock.timing("model"):
        setting = prepare(loaded, ranks, readings=table)
    with blaming(setting.label):
        simulation = _simulation(setting, cache, clock)
        with clock.timing("selection"):
            observations = observe(setting.study, setting.survey, setting.survey.main_rows)
            posterior = invert(simulation, observations)
        with clock.timing("output"):
            result = conclude_inference(describe_setting("infer", setting), setting, posterior)
    return replace(result, seconds=clock.seconds)


def _evaluate(
    command: str, setting: Setting, cache: Path, clock: Stopwatch
) -> tuple[Evaluation, Posterior]:
    """Return what the boreholes of a setting would tell, and what is believed without them."""
    design = setting.survey.main_rows.tolist()
    source = setting.survey.main.source
    limits.check_limit(f"{source}: boreholes", len(design), limits.MAX_BOREHOLES)
    rules = offered_rules(setting.study, setting.survey, len(design), is_given=True)
    broken = broken_constraints(rules, setting.survey, setting.inputs.zones)
    described = noted(describe_setting(command, setting), *broken)
    with blaming(setting.label):
        simulation = _simulation(setting, cache, clock)
        with clock.timing("selection"):
            posterior = invert_existing(simulation)
        with clock.timing("selection"), progress.stage("Assessing the design"):
            known = KnownConductivities(posterior, rules.candidates)
            objective = _objective(posterior, known, design)
            result = conclude_design(described, setting, posterior, known, design, objective)
    return result, posterior


def _campaign(setting: Setting) -> Campaign:
    with blaming(setting.label):
        return study_campaign(setting.study, setting.survey, setting.inputs.zones)


def _simulation(setting: Setting, cache: Path, clock: Stopwatch) -> Simulation:
    with clock.timing("model"):
        problem = setting.assemble()
    with clock.timing("reduction"):
        return build_simulation(problem, setting.survey, cache)


def _objective(posterior: Posterior, known: KnownConductivities, like: list[int]) -> Objective:
    """Return the study's criterion, for designs with as many wells as `like`."""
    if criterion := error_criterion(posterior.simulation.study.selection.criterion):
        return expected_error(criterion, posterior, known.problem.candidates)
    return known.objective(like)
