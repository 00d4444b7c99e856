"""The errors that select states when the conductivities are unknown too."""

import numpy as np
import pytest

from tests.support.readings import (
    PRIOR,
    ROUGH,
    TARGETS,
    basin_model,
    measured,
    noise_covariance,
    noted,
    wells,
    with_cores,
    write,
)
from tests.support.studies import OWN_ERROR


def test_select_states_the_prior_and_the_gains_with_everything_unknown(workspace):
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
    thetas = generator.uniform(*workspace.stages().conductivities.T, (4000, 3))
    fluxes = generator.normal(PRIOR.mean, PRIOR.std, (4000, 5))
    temperatures = np.einsum("ntp,np->nt", basin_model(workspace, TARGETS)(thetas), fluxes)
    assert uncertainty.prior.target_std == pytest.approx(temperatures.std(axis=0), 0.1)


def test_select_starts_from_what_the_wells_and_cores_have_measured(workspace):
    points = wells(12)
    values = measured(workspace, points, noise_covariance(points, 0.25))
    workspace.table("targets.csv", "x,y,depth", TARGETS)
    table = write(workspace, points, values)
    study = workspace.open(
        layers=with_cores(Upper=[2.5]),
        noise=OWN_ERROR,
        reduction=ROUGH,
        constraints={"existing": table.name},
        selection={"targets": "targets.csv"},
    )
    result = study.select()
    before, known = result.uncertainty.before, study.infer(table).uncertainty.after
    assert before.flux_std == pytest.approx(known.flux_std, 0.1)
    assert before.target_std == pytest.approx(known.target_std, 0.15)
    assert result.uncertainty.after.flux_std < before.flux_std
    assert not noted(result, "contradict") + noted(result, "without their temperatures")

    write(workspace, points, values + 30 * np.eye(12)[3])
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
