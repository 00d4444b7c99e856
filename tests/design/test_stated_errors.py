"""The errors that select states when the conductivities are unknown too."""

import numpy as np
import pytest

import perthoed
from tests.support.flat_layers import UNIFORM_FLUX, WHITE_NOISE, column, flat
from tests.support.readings import (
    PRIOR,
    ROUGH,
    TARGETS,
    noise_covariance,
    noted,
    wells,
    with_cores,
    write,
)
from tests.support.studies import OWN_ERROR


def test_select_states_the_prior_and_the_gains_with_everything_unknown(workspace, perth):
    workspace.table("targets.csv", "x,y,depth", TARGETS)
    study = workspace.open(noise=OWN_ERROR, selection={"targets": "targets.csv"})
    result = study.select()
    uncertainty = result.uncertainty
    assert uncertainty.prior.flux_std == pytest.approx(uncertainty.before.flux_std)
    assert uncertainty.after.flux_std > 2 * uncertainty.with_known_conductivities.flux_std
    assert result.history[-1].joint_flux_std == pytest.approx(uncertainty.after.flux_std)

    rest = [(hole.x, hole.y, hole.depth) for hole in result.boreholes[1:]]
    fewer = study.evaluate(workspace.table("fewer.csv", "x,y,depth", rest))
    assert result.boreholes[0].joint_flux_std_without == pytest.approx(
        fewer.uncertainty.after.flux_std
    )

    generator = np.random.default_rng(0)
    thetas = generator.uniform(*perth.conductivities.T, (4000, 3))
    fluxes = generator.normal(PRIOR.mean, PRIOR.std, (4000, 5))
    temperatures = np.einsum("ntp,np->nt", perth.matrices(TARGETS, thetas), fluxes)
    assert uncertainty.prior.target_std == pytest.approx(temperatures.std(axis=0), 0.1)


def study_with_measured_wells(workspace, perth, errors=0):
    points = wells(12)
    values = perth.measured(points, noise_covariance(points, 0.25))
    workspace.table("targets.csv", "x,y,depth", TARGETS)
    table = write(workspace, points, values + errors)
    study = workspace.open(
        layers=with_cores(Upper=[2.5]),
        noise=OWN_ERROR,
        reduction=ROUGH,
        constraints={"existing": table.name},
        selection={"targets": "targets.csv"},
    )
    return study, table


def test_select_starts_from_what_the_wells_and_cores_have_measured(workspace, perth):
    study, table = study_with_measured_wells(workspace, perth)
    result = study.select()
    before, known = result.uncertainty.before, study.infer(table).uncertainty.after
    assert before.flux_std == pytest.approx(known.flux_std, 0.1)
    assert before.target_std == pytest.approx(known.target_std, 0.15)
    assert result.uncertainty.after.flux_std < before.flux_std
    assert not noted(result, "contradict") + noted(result, "without their temperatures")


@pytest.mark.usefixtures("few_samples")
def test_select_says_when_it_cannot_trust_the_wells_temperatures(workspace, perth):
    study, table = study_with_measured_wells(workspace, perth, errors=30 * np.eye(12)[3])
    assert "is off by" in noted(study.select(), "existing wells contradict")[0]
    table.write_text(table.read_text().replace("temperature", "temperature (furlongs)"))
    assert noted(study.select(), "count without their temperatures")


def test_cores_alone_narrow_what_a_design_leaves(workspace):
    cores = with_cores(Upper=[3.0], Middle=[3.0], Lower=[3.0])
    plain = workspace.open(noise=OWN_ERROR).select().uncertainty
    cored = workspace.open(noise=OWN_ERROR | {"core_error": 1e-3}, layers=cores).select()
    assert cored.uncertainty.after.flux_std < 0.5 * plain.after.flux_std
    known = cored.uncertainty.with_known_conductivities
    assert cored.uncertainty.after.flux_std == pytest.approx(known.flux_std, 0.01)


@pytest.mark.parametrize(
    ("configurations", "words"), [("reference", "taken as known"), (60, "conductivities unknown")]
)
def test_the_answer_says_what_is_taken_as_known(workspace, configurations, words):
    from perthoed.report.wording import answer

    result = workspace.open(selection={"configurations": configurations}).select()
    assert words in " ".join(answer(result))
    is_known = result.uncertainty.after.flux_std == pytest.approx(result.posterior.flux_std)
    assert is_known == (configurations == "reference")


@pytest.mark.parametrize("ranks", [1, 2])
def test_select_in_hot_rock_against_the_non_linear_equation(workspace, ranks):
    heat = np.array([1.0, 0.5, 2.0])
    target_depths = np.array([2000.0, 3500])
    targets = workspace.table("targets.csv", "x,y,depth", [(3000, 2000, z) for z in target_depths])
    sections = flat([3, 3, 8], heat=heat.tolist())
    sections["basin"] |= {"temperature_coefficient": 0.002, "surface_temperature": 12}
    workspace.study(
        **sections,
        flux=UNIFORM_FLUX,
        noise=WHITE_NOISE | {"independent_variance": 4},
        sites={"grid": [2, 2], "depths": [1000, 3000]},
        selection={"criterion": "temperature", "targets": targets.name, "boreholes": 2},
    )
    finished = workspace.served("select", ranks=ranks)
    assert finished.returncode == 0, finished.stderr
    result = perthoed.load_result(workspace.out)

    def slopes(depths, coefficient=0.002):
        """Return the temperatures' derivative by the flux, at the prior's mean."""
        higher = column(depths, 60.5, heat, coefficient, ground=12)
        lower = column(depths, 59.5, heat, coefficient, ground=12)
        return higher - lower

    at_targets = slopes(target_depths)
    assert (at_targets > 1.1 * slopes(target_depths, coefficient=0)).all()
    flux_std = (1 / 10**2 + 2 * slopes(3000) ** 2 / 4) ** -0.5
    stated = result.uncertainty
    assert [hole.depth for hole in result.boreholes] == [3000, 3000]
    assert stated.before.target_std == pytest.approx(10 * at_targets, 1e-3)
    assert stated.after.flux_std == pytest.approx(flux_std, 1e-3)
    assert stated.after.target_std == pytest.approx(flux_std * at_targets, 1e-3)
    assert result.criterion.worst == pytest.approx(flux_std * np.mean(at_targets**2) ** 0.5, 1e-3)
