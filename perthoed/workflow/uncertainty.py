"""The errors that remain with everything unknown, as the parts of a result."""

from dataclasses import dataclass, replace

import numpy as np

from perthoed.arrays import FloatArray
from perthoed.bayes.forward import Forward
from perthoed.bayes.joint import Joint
from perthoed.bayes.linearisation import Linearisation, linearise
from perthoed.bayes.unknowns import Unknowns
from perthoed.results.kinds import Evaluation
from perthoed.results.parts import as_vector
from perthoed.results.uncertainty import Errors, Uncertainty
from perthoed.selection.candidates import Candidates
from perthoed.selection.forecast import Expected, forecast
from perthoed.workflow.measurements import Measurements
from perthoed.workflow.setting import Setting
from perthoed.workflow.survey import Survey
from perthoed.workflow.unknowns import FLUX_BLOCKS, FLUX_POLYNOMIALS, flux_std


@dataclass(frozen=True)
class Outlook:
    """The mean squared errors at each stage of knowledge; see `Uncertainty`."""

    prior: Expected
    before: Expected
    after: Expected
    with_known_conductivities: Expected

    def describe(self, unknowns: Unknowns) -> Uncertainty:
        return Uncertainty(**{name: _errors(unknowns, each) for name, each in vars(self).items()})


@dataclass(frozen=True)
class Gains:
    """The flux's std after each leading part of a design, and without each member."""

    leading: FloatArray
    without: FloatArray


def foresee(
    setting: Setting, forward: Forward, measured: Measurements, design: Candidates
) -> tuple[Outlook, Gains]:
    """Return what a design is expected to leave. Collective."""
    survey = setting.survey
    ranks = setting.ranks
    unknowns = setting.unknowns
    from_prior = _linearised(setting, forward, None)
    model = _linearised(setting, forward, measured.joint) if measured.joint else from_prior
    existing = survey.existing_rows
    arguments = (measured.noise, design, existing, np.isin(existing, measured.rows))
    unknown = forecast(model, *arguments, survey.target_rows, ranks)
    known = forecast(model, *arguments, survey.target_rows, ranks, known_configuration=True)

    members = list(range(len(design)))
    outlook = Outlook(
        prior=_prior(from_prior, unknowns, survey),
        before=unknown.expected([]),
        after=unknown.expected(members),
        with_known_conductivities=known.expected(members),
    )
    leading = [members[: member + 1] for member in members]
    without = [members[:member] + members[member + 1 :] for member in members]
    variances = unknown.total_variances([*leading, *without], unknowns.positions(*FLUX_BLOCKS))
    return outlook, Gains(*np.split(np.sqrt(variances), 2))


def look_back(setting: Setting, forward: Forward, joint: Joint) -> Outlook:
    """Return what measured readings have left. Collective."""
    prior = _prior(_linearised(setting, forward, None), setting.unknowns, setting.survey)
    return Outlook(
        prior=prior,
        before=prior,
        after=Expected(joint.covariance, joint.targets.std**2),
        with_known_conductivities=Expected(joint.known_covariance, joint.known_target_variances),
    )


def with_gains(result: Evaluation, gains: Gains) -> Evaluation:
    history = zip(result.history, gains.leading.tolist(), strict=True)
    boreholes = zip(result.boreholes, gains.without.tolist(), strict=True)
    return replace(
        result,
        history=tuple(replace(step, joint_flux_std=std) for step, std in history),
        boreholes=tuple(replace(hole, joint_flux_std_without=std) for hole, std in boreholes),
    )


def _linearised(setting: Setting, forward: Forward, joint: Joint | None) -> Linearisation:
    return linearise(forward, setting.unknowns, joint, setting.study.selection.seed, setting.ranks)


def _prior(model: Linearisation, unknowns: Unknowns, survey: Survey) -> Expected:
    targets = model.sensors[survey.target_rows]
    variances = [((targets @ tangent) ** 2).sum(axis=1) for tangent in model.tangents]
    return Expected(unknowns.prior.covariance, np.mean(variances, axis=0))


def _errors(unknowns: Unknowns, expected: Expected) -> Errors:
    coefficients = np.sqrt(np.diag(expected.covariance)[unknowns.positions(FLUX_POLYNOMIALS)])
    return Errors(
        flux_std=flux_std(unknowns, expected.covariance),
        mean_flux_std=float(coefficients[0]),
        coefficient_std=as_vector(coefficients),
        target_std=as_vector(np.sqrt(expected.target_variances)),
    )
