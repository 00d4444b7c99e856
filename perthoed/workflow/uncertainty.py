"""The errors that remain with everything unknown, as the parts of a result."""

from dataclasses import dataclass, replace

import numpy as np

from perthoed.bayes.forward import Forward
from perthoed.bayes.joint import Joint
from perthoed.bayes.linearisation import Linearisation, linearise
from perthoed.numerics.arrays import FloatArray
from perthoed.results.kinds import Evaluation
from perthoed.results.parts import as_vector
from perthoed.results.uncertainty import Errors, Uncertainty
from perthoed.selection.candidates import Candidates
from perthoed.selection.forecast import Expected, Forecast, forecast
from perthoed.workflow.flux import BasalFlux
from perthoed.workflow.inferred import target_temperatures
from perthoed.workflow.measurements import Measurements
from perthoed.workflow.setting import Setting
from perthoed.workflow.surrogate import Surrogate
from perthoed.workflow.unknowns import FLUX_POLYNOMIALS


@dataclass(frozen=True)
class Outlook:
    """The mean squared errors at each stage of knowledge; see `Uncertainty`."""

    prior: Expected
    before: Expected
    after: Expected
    with_known_conductivities: Expected

    def describe(self, flux: BasalFlux) -> Uncertainty:
        return Uncertainty(**{name: _errors(flux, each) for name, each in vars(self).items()})


@dataclass(frozen=True)
class Gains:
    """The flux's std after each leading part of a design, and without each member."""

    leading: FloatArray
    without: FloatArray


def foresee(
    setting: Setting, surrogate: Surrogate, measured: Measurements, design: Candidates
) -> tuple[Outlook, Gains, Forecast]:
    """Return what a design is expected to leave. Collective."""
    survey = setting.survey
    ranks = setting.ranks
    forward = surrogate.forward
    flux = surrogate.model.flux
    unresolved = surrogate.unresolved[survey.target_rows]
    from_prior = linearised(setting, forward, None)
    model = linearised(setting, forward, measured.joint) if measured.joint else from_prior
    existing = survey.existing_rows
    arguments = (measured.noise, design, existing, np.isin(existing, measured.rows))
    unknown = forecast(model, *arguments, survey.target_rows, ranks)
    known = forecast(model, *arguments, survey.target_rows, ranks, known_configuration=True)

    members = list(range(len(design)))
    outlook = Outlook(
        prior=_widened(_prior(from_prior, setting), unresolved),
        before=_widened(unknown.expected([]), unresolved),
        after=_widened(unknown.expected(members), unresolved),
        with_known_conductivities=_widened(known.expected(members), unresolved),
    )
    leading = [members[: member + 1] for member in members]
    without = [members[:member] + members[member + 1 :] for member in members]
    variances = unknown.total_variances([*leading, *without], flux.coordinates)
    gains = Gains(*np.split(np.sqrt(variances + flux.left_out), 2))
    return outlook, gains, unknown


def look_back(setting: Setting, surrogate: Surrogate, joint: Joint) -> Outlook:
    """Return what measured readings have left. Collective."""
    unresolved = surrogate.unresolved[setting.survey.target_rows]
    prior = _widened(_prior(linearised(setting, surrogate.forward, None), setting), unresolved)
    known = Expected(joint.known_covariance, joint.known_target_variances)
    return Outlook(
        prior=prior,
        before=prior,
        after=Expected(joint.covariance, target_temperatures(setting, surrogate, joint).std ** 2),
        with_known_conductivities=_widened(known, unresolved),
    )


def with_gains(result: Evaluation, gains: Gains) -> Evaluation:
    history = zip(result.history, gains.leading.tolist(), strict=True)
    boreholes = zip(result.boreholes, gains.without.tolist(), strict=True)
    return replace(
        result,
        history=tuple(replace(step, joint_flux_std=std) for step, std in history),
        boreholes=tuple(replace(hole, joint_flux_std_without=std) for hole, std in boreholes),
    )


def linearised(setting: Setting, forward: Forward, joint: Joint | None) -> Linearisation:
    return linearise(forward, setting.unknowns, joint, setting.study.selection.seed, setting.ranks)


def _prior(model: Linearisation, setting: Setting) -> Expected:
    targets = model.sensors[setting.survey.target_rows]
    variances = [((targets @ tangent) ** 2).sum(axis=1) for tangent in model.tangents]
    return Expected(setting.unknowns.prior.covariance, np.mean(variances, axis=0))


def _widened(expected: Expected, unresolved: FloatArray) -> Expected:
    return expected._replace(target_variances=expected.target_variances + unresolved)


def _errors(flux: BasalFlux, expected: Expected) -> Errors:
    unknowns = flux.unknowns
    coefficients = np.sqrt(np.diag(expected.covariance)[unknowns.positions(FLUX_POLYNOMIALS)])
    return Errors(
        flux_std=flux.std(expected.covariance),
        mean_flux_std=flux.mean_std(expected.covariance),
        coefficient_std=as_vector(coefficients),
        target_std=as_vector(np.sqrt(expected.target_variances)),
    )
