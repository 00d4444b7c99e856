"""The last stage of a command: put its result together. Everything here is collective."""

from dataclasses import replace

import numpy as np

from perthoed.numerics.arrays import FloatArray
from perthoed.reduction.responses import ReducedResponses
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
from perthoed.selection.objective import Objective
from perthoed.workflow import cautions
from perthoed.workflow.advice import find_limits
from perthoed.workflow.assessment import Assessor
from perthoed.workflow.design_maps import map_design
from perthoed.workflow.inferred import describe_inferred, validate
from perthoed.workflow.inferred_maps import map_inferred
from perthoed.workflow.mapping import with_maps
from perthoed.workflow.measurements import Measurements
from perthoed.workflow.mesh_error import estimate_mesh_error
from perthoed.workflow.posing import pose
from perthoed.workflow.reference_fit import fit_at_reference
from perthoed.workflow.setting import Setting
from perthoed.workflow.surrogate import Surrogate
from perthoed.workflow.uncertainty import Outlook, foresee, look_back, with_gains
from perthoed.workflow.unknowns import FLUX_POLYNOMIALS


def conclude_design(
    described: Result,
    setting: Setting,
    surrogate: Surrogate,
    measured: Measurements,
    assessor: Assessor,
    design: list[int],
    objective: Objective,
) -> Evaluation:
    survey = setting.survey
    members = assessor.problem.candidates.take(design)
    outlook, gains, forecast = foresee(setting, surrogate, measured, members)
    bottoms = members.rows[:, 0]
    points = survey.main.take(bottoms)
    verdict = objective.verdict(design)
    result = Evaluation(
        **attributes(
            _assessment(described, setting, surrogate, measured, assessor, design, outlook)
        ),
        boreholes=assessor.boreholes(design, points, survey.core_counts[bottoms], objective),
        cost=float(assessor.costs(design, points).sum()),
        criterion=parts.CriterionValue(name=objective.name, worst=verdict.worst, mean=verdict.mean),
        history=assessor.history(design, points),
        before=assessor.belief_after([]),
        limits=find_limits(setting, surrogate, forecast),
    )
    result = noted(
        with_gains(result, gains), *measured.notes, *cautions.about_criterion(setting.study)
    )
    if measured.joint:
        wells = survey.existing.take(measured.rows - len(survey.main))
        inferred = describe_inferred(setting, surrogate, measured, wells, prefix="W")
        subject = "the existing wells" if len(wells) else "the cores"
        result = noted(result, *cautions.about_measurements(setting.study, inferred, subject))
    state = _expected_state(setting, surrogate, measured)
    nodal, maps = map_design(setting, surrogate, forecast, outlook, state)
    result, shown = with_maps(result, maps)
    return with_source(result, BasinFiles(setting.mesh, Fields(nodal, shown)))


def conclude_inference(
    described: Result, setting: Setting, surrogate: Surrogate, measured: Measurements
) -> Inference:
    survey = setting.survey
    joint = measured.joint
    assert joint is not None
    inferred = describe_inferred(setting, surrogate, measured, survey.main, prefix="R")
    validation = validate(joint, survey.main, setting.study.selection.seed, setting.ranks)
    outlook = look_back(setting, surrogate, joint)

    likelihood = joint.at_typical_noise()
    readings = survey.readings(survey.main_rows)
    assessor = pose(setting, surrogate, measured, readings, likelihood.factor)
    design = survey.main_rows.tolist()
    assessed = _assessment(described, setting, surrogate, measured, assessor, design, outlook)
    reference = fit_at_reference(
        setting, surrogate, measured, likelihood, cautions.contradicts(inferred)
    )
    centred = replace(assessed.posterior, mean=parts.as_vector(reference.mean))
    posterior = parts.MeasuredPosterior(**attributes(centred), spread=reference.spread)
    result = Inference(
        **attributes(replace(assessed, posterior=posterior)),
        readings=reference.readings,
        fit=reference.fit,
        inferred=inferred,
        validation=validation,
    )
    flux_table = surrogate.model.flux.table(setting.mesh, joint)
    nodal, maps = map_inferred(setting, surrogate, joint)
    result, shown = with_maps(result, maps)
    result = noted(
        result,
        *cautions.about_flux(flux_table[:, 2]),
        *cautions.about_shared_misfit(result),
        *cautions.about_validation(validation),
        *cautions.about_measurements(setting.study, inferred, "the data"),
    )
    return with_source(result, BasinFiles(setting.mesh, Fields(nodal, shown, flux_table)))


def _assessment(
    described: Result,
    setting: Setting,
    surrogate: Surrogate,
    measured: Measurements,
    assessor: Assessor,
    design: list[int],
    outlook: Outlook,
) -> Assessment:
    observability, analysis = assessor.certified(design, setting.study.reduction.tolerance or 1.0)
    unobserved, notes = assessor.unobserved(design)
    rows = assessor.problem.sensors(design)
    mesh_error = estimate_mesh_error(setting, surrogate, rows)
    stds = setting.survey.stds[rows]
    notes += tuple(
        cautions.about_mesh(mesh_error, measured.noise_keys, stds, setting.inputs.on_grid)
    )
    if setting.lacks_own_errors(rows):
        notes += (cautions.NO_OWN_ERROR,)
    basis = surrogate.basis
    if basis.reading_error is not None:  # it is bounded just where the result quotes it
        quoted = (setting.unknowns.configuration.reference, observability.worst_configuration)
        assert isinstance(surrogate.responses, ReducedResponses)
        bounds = [surrogate.responses.bound(np.array(theta)) for theta in quoted]
        basis = replace(basis, error_bound=max(bounds))
    return Assessment(
        **attributes(noted(described, *surrogate.notes, *notes)),
        configurations=len(setting.configurations.points),
        reduced_basis=basis,
        observability=observability,
        analysis=analysis,
        flux_basis=parts.FluxBasis(
            terms=setting.unknowns.block(FLUX_POLYNOMIALS).labels,
            polynomials=parts.as_matrix(surrogate.model.heat.polynomials),
        ),
        prior=assessor.prior(),
        posterior=parts.Posterior(**attributes(assessor.belief_after(design))),
        unobserved=unobserved,
        uncertainty=outlook.describe(surrogate.model.flux),
        mesh_error=mesh_error,
    )


def _expected_state(setting: Setting, surrogate: Surrogate, measured: Measurements) -> FloatArray:
    """Return the state at the mean of what is known."""
    joint = measured.joint
    theta = joint.thetas.mean(axis=0) if joint else setting.unknowns.configuration.reference
    mean = joint.mean if joint else setting.unknowns.prior.mean
    return surrogate.model.state(theta, mean)
