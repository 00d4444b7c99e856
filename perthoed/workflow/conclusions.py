"""The last stage of a command: put its result together. Everything here is collective."""

from dataclasses import replace

from perthoed.bayes.criteria import Criterion
from perthoed.reduction.full_order import RANKING_ACCURACY
from perthoed.report.fields import Fields
from perthoed.report.files import BasinFiles
from perthoed.results import parts
from perthoed.results.kinds import (
    Assessment,
    Evaluation,
    Inference,
    Result,
    attributes,
    noted,
    with_source,
)
from perthoed.selection.candidates import Candidates
from perthoed.selection.problem import Problem
from perthoed.workflow import cautions
from perthoed.workflow.assessment import Assessor
from perthoed.workflow.flux_maps import map_flux
from perthoed.workflow.inferred import describe_inferred, validate
from perthoed.workflow.measurements import Measurements
from perthoed.workflow.models import Surrogate
from perthoed.workflow.reference_fit import fit_at_reference
from perthoed.workflow.setting import Setting
from perthoed.workflow.uncertainty import Outlook, foresee, look_back, with_gains
from perthoed.workflow.unknowns import FLUX_POLYNOMIALS


def assessor_of(
    setting: Setting, surrogate: Surrogate, measured: Measurements, candidates: Candidates
) -> Assessor:
    """Pose the problem of choosing among some candidates."""
    survey = setting.survey
    problem = Problem(
        responses=surrogate.responses,
        sweep=surrogate.responses.sweep(setting.configurations, setting.ranks),
        prior=setting.unknowns.prior,
        noise=measured.noise,
        candidates=candidates,
        existing=survey.readings(survey.existing_rows),
        targets=survey.target_rows,
        accuracy=RANKING_ACCURACY,
    )
    return Assessor(problem, setting.unknowns, surrogate.full)


def conclude_design(
    described: Result,
    setting: Setting,
    surrogate: Surrogate,
    measured: Measurements,
    assessor: Assessor,
    design: list[int],
    criterion: Criterion,
) -> Evaluation:
    survey = setting.survey
    members = assessor.problem.candidates.take(design)
    outlook, gains = foresee(setting, surrogate.forward, measured, members)
    points = survey.main.take(members.rows_of())
    outcome = assessor.problem.outcome(design, criterion)
    result = Evaluation(
        **attributes(_assessment(described, setting, surrogate, assessor, design, outlook)),
        boreholes=assessor.boreholes(design, points, criterion),
        cost=float(assessor.costs(design, points).sum()),
        criterion=parts.CriterionValue(name=criterion.name, worst=outcome.worst, mean=outcome.mean),
        history=assessor.history(design, points),
        before=assessor.belief_after([]),
    )
    result = noted(with_gains(result, gains), *measured.notes)
    if measured.joint:
        wells = survey.existing.take(measured.rows - len(survey.main))
        inferred = describe_inferred(setting.study, measured, wells, survey.targets, prefix="W")
        subject = "the existing wells" if len(wells) else "the cores"
        result = noted(result, *cautions.about_measurements(setting.study, inferred, subject))
    fields = _fields(setting, surrogate, measured, outlook)
    return with_source(result, BasinFiles(setting.mesh, fields))


def conclude_inference(
    described: Result, setting: Setting, surrogate: Surrogate, measured: Measurements
) -> Inference:
    survey = setting.survey
    joint = measured.joint
    assert joint is not None
    inferred = describe_inferred(setting.study, measured, survey.main, survey.targets)
    validation = validate(joint, survey.main, setting.study.selection.seed, setting.ranks)
    outlook = look_back(setting, surrogate.forward, joint)

    assessor = assessor_of(setting, surrogate, measured, survey.readings(survey.main_rows))
    design = survey.main_rows.tolist()
    assessed = _assessment(described, setting, surrogate, assessor, design, outlook)
    reference = fit_at_reference(setting, surrogate, measured, cautions.contradicts(inferred))
    centred = replace(assessed.posterior, mean=parts.as_vector(reference.mean))
    posterior = parts.MeasuredPosterior(**attributes(centred), spread=reference.spread)
    result = Inference(
        **attributes(replace(assessed, posterior=posterior)),
        readings=reference.readings,
        fit=reference.fit,
        inferred=inferred,
        validation=validation,
    )
    fields = _fields(setting, surrogate, measured, outlook)
    result = noted(
        result,
        *cautions.about_flux(fields.flux),
        *cautions.about_validation(validation),
        *cautions.about_measurements(setting.study, inferred, "the data"),
    )
    return with_source(result, BasinFiles(setting.mesh, fields))


def _assessment(
    described: Result,
    setting: Setting,
    surrogate: Surrogate,
    assessor: Assessor,
    design: list[int],
    outlook: Outlook,
) -> Assessment:
    observability, analysis = assessor.certified(design, setting.study.reduction.tolerance)
    unobserved, notes = assessor.unobserved(design)
    if setting.lacks_own_errors(assessor.problem.sensors(design)):
        notes += (cautions.NO_OWN_ERROR,)
    return Assessment(
        **attributes(noted(described, *surrogate.notes, *notes)),
        configurations=len(setting.configurations.points),
        reduced_basis=surrogate.basis,
        observability=observability,
        analysis=analysis,
        flux_basis=parts.FluxBasis(
            terms=setting.unknowns.block(FLUX_POLYNOMIALS).labels,
            polynomials=parts.as_matrix(surrogate.model.flux.polynomials),
        ),
        prior=assessor.prior(),
        posterior=parts.Posterior(**attributes(assessor.belief_after(design))),
        unobserved=unobserved,
        uncertainty=outlook.describe(setting.unknowns),
    )


def _fields(
    setting: Setting, surrogate: Surrogate, measured: Measurements, outlook: Outlook
) -> Fields:
    """Return the temperature and the flux at the mean of what is known."""
    joint = measured.joint
    theta = joint.thetas.mean(axis=0) if joint else setting.unknowns.configuration.reference
    mean = joint.mean if joint else setting.unknowns.prior.mean
    temperature = surrogate.temperature(theta, mean)
    return Fields(temperature, map_flux(surrogate.model.flux, setting.mesh, mean, outlook))
