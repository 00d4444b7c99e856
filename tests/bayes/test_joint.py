"""The joint posterior of a user's model, against quadrature, another sampler and dense formulas."""

import sys

import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

import perthoed
from perthoed.bayes import marginals, sampler
from perthoed.bayes.fields import Field, tabulated
from perthoed.bayes.forward import Forward
from perthoed.bayes.joint import infer_jointly
from perthoed.bayes.likelihood import Cores, Likelihood
from perthoed.bayes.noise_factor import NoiseFactor
from perthoed.bayes.noise_fit import fit_noise
from perthoed.bayes.unknowns import LinearBlock, UniformBlock, Unknowns
from perthoed.bayes.validation import hold_out_wells
from perthoed.bayes.well_noise import WellNoise, Wells
from perthoed.inversion.baselines import straight_line_errors
from perthoed.processes.ranks import SERIAL
from tests.support.dense import definite, dense_posterior, seeds


class Slabs:
    """Flat layers of 500 m with the flux a + b x, read at random places: a closed form."""

    def __init__(self, layers, readings, seed=0, wells=None):
        generator = np.random.default_rng(seed)
        self.sites = np.arange(readings) % (wells or readings)
        self.x = generator.uniform(-1, 1, readings)[self.sites]
        self.depths = generator.uniform(0.1, 0.5 * layers, readings)
        self.crossed = np.clip(self.depths[:, None] - 0.5 * np.arange(layers), 0, 0.5)
        self.box = np.tile([1.5, 4.0], (layers, 1))
        self.prior = perthoed.Gaussian([60, 0], np.diag([100.0, 49]))
        self.generator = generator

    def matrices(self, thetas):
        resistances = (1 / np.atleast_2d(thetas)) @ self.crossed.T
        return resistances[..., None] * np.column_stack([np.ones(len(self.x)), self.x])

    def __call__(self, theta):
        return self.matrices(theta)[0]

    def readings(self, covariance):
        theta = self.generator.uniform(*self.box.T)
        return self.generator.multivariate_normal(self(theta) @ [66, 5], covariance)

    def likelihood(self, values, noise):
        forward = Forward(
            np.eye(len(values)),
            lambda thetas: np.pad(self.matrices(thetas), [(0, 0)] * 2 + [(0, 1)]),
        )
        block = UniformBlock("θ", (), self.box)
        return Likelihood(
            forward, values, Unknowns((LinearBlock("u", (), self.prior),), block), noise
        )

    def noise(self, shared, own):
        field = tabulated(shared * np.eye(len(self.x))).take(self.sites) if shared else None
        fields = {"noise": field} if field else {}
        return WellNoise(Wells(self.sites), np.full(len(self.x), own), fields)

    def covariance(self, shared, own):
        return shared * (self.sites[:, None] == self.sites) + own * np.eye(len(self.x))

    def grid(self, count):
        axis = 1.5 + 2.5 * (np.arange(count) + 0.5) / count
        return np.stack(np.meshgrid(*[axis] * len(self.box)), -1).reshape(-1, len(self.box))


class HeavyTails:
    """The family of one noise, whose own errors follow Student's law."""

    start = np.empty(0)
    heavy_tails = True

    def __init__(self, noise):
        self.noise = lambda _: noise

    def cores(self, _):
        return Cores()

    def following(self, *_):
        return self


@pytest.mark.long
def test_eight_layers_agree_with_emcee(monkeypatch):
    # emcee would load h5py, whose HDF5 clashes with that of DOLFINx.
    monkeypatch.setitem(sys.modules, "h5py", None)
    import emcee

    slabs = Slabs(8, 24)
    covariance = 0.5 + np.eye(24)
    values = slabs.readings(covariance)
    found = perthoed.infer(
        slabs, slabs.prior, perthoed.Noise(covariance), range(24), values, bounds=slabs.box
    )
    precision = np.linalg.inv(covariance)

    def log_density(rows):
        """Nothing is integrated out here: the flux is sampled like the rest."""
        thetas, fluxes = rows[:, :8], rows[:, 8:]
        misfits = values - np.einsum("nkp,np->nk", slabs.matrices(thetas), fluxes)
        total = (misfits @ precision * misfits).sum(axis=1)
        total += (((fluxes - slabs.prior.mean) / slabs.prior.std) ** 2).sum(axis=1)
        return np.where(((thetas > 1.5) & (thetas < 4)).all(axis=1), -total / 2, -np.inf)

    generator = np.random.default_rng(1)
    start = np.hstack([generator.uniform(2.5, 3, (200, 8)), generator.normal([60, 0], 1, (200, 2))])
    # These moves forget their start in 60 steps, where emcee's usual ones need 130.
    moves = emcee.moves.DEMove(gamma0=0.25)
    chains = emcee.EnsembleSampler(200, 10, log_density, moves=moves, vectorize=True)
    chains.random_state = np.random.RandomState(0).get_state()
    chains.run_mcmc(start, 4600)
    theirs = chains.get_chain(discard=800, thin=10, flat=True)
    for name, expected in (("mean", theirs.mean(axis=0)), ("std", theirs.std(axis=0))):
        ours = np.append(getattr(found.configuration, name), getattr(found.parameters, name))
        assert np.abs((ours - expected) / theirs.std(axis=0)).max() < 0.1
    assert found.effective_sample_size >= 1000


@pytest.mark.parametrize("std", [1e-2, 1e-4])
def test_a_thin_curved_ridge(std):
    """One reading of a² + b² leaves a quarter circle, on which the angle is uniform."""
    found = perthoed.infer(
        lambda theta: [[theta @ theta]],
        perthoed.Gaussian([1], [[1e-20]]),
        perthoed.Noise([[std**2]]),
        [0],
        [0.64],
        bounds=[(0, 1), (0, 1)],
    )
    angles = np.arctan2(*found.configuration_samples.T) / (np.pi / 2)
    assert scipy.stats.kstest(angles, "uniform").statistic < 0.04
    assert (found.configuration_samples**2).sum(axis=1).std() == pytest.approx(std, 0.1)


def test_two_separate_explanations_get_their_shares():
    """|θ| is read, with a slope three times as steep on one side."""
    found = perthoed.infer(
        lambda theta: [[max(theta[0], -3 * theta[0])]],
        perthoed.Gaussian([1], [[1e-20]]),
        perthoed.Noise([[1e-6]]),
        [0],
        [0.6],
        bounds=[(-1, 1)],
    )
    assert np.mean(found.configuration_samples > 0) == pytest.approx(0.75, abs=0.04)


def test_a_sampler_that_has_not_converged_is_an_error(monkeypatch):
    monkeypatch.setattr(sampler, "MOST_MOVES_PER_SNAPSHOT", 2)
    arguments = perthoed.Gaussian([1], [[1e-20]]), perthoed.Noise([[1e-12]]), [0], [0.3]
    with pytest.raises(perthoed.ConvergenceError, match="sampler did not converge"):
        perthoed.infer(lambda theta: [[np.sin(500 * theta).sum()]], *arguments, bounds=[(0, 1)] * 3)


def test_a_known_configuration_gives_the_gaussian_posterior():
    slabs = Slabs(2, 6)
    noise = perthoed.Noise(np.eye(6), 0.3)
    arguments = slabs.prior, noise, [0, 2, 3], [11.0, 15.0, 9.0]
    found = perthoed.infer(slabs, *arguments, bounds=[(2, 2), (3, 3)], targets=[5])
    expected = perthoed.posterior(slabs([2, 3]), *arguments)
    np.testing.assert_allclose(found.parameters.q95, expected.mean + 1.644854 * expected.std, 1e-6)
    assert found.targets.mean == pytest.approx(slabs([2, 3])[5] @ expected.mean)
    assert found.configuration.std.tolist() == [0, 0]


@pytest.mark.usefixtures("few_samples")
def test_the_seed_fixes_the_samples():
    slabs = Slabs(2, 4)
    arguments = slabs, slabs.prior, perthoed.Noise(np.eye(4)), range(4), slabs.readings(np.eye(4))
    first, again, other = (
        perthoed.infer(*arguments, bounds=slabs.box, seed=seed).parameter_samples
        for seed in (1, 1, 2)
    )
    assert (first == again).all()
    assert not (first == other).any()


@given(seeds)
def test_quantiles_of_a_mixture(seed):
    generator = np.random.default_rng(seed)
    means = generator.normal(size=(5, 2)) * 3
    stds = generator.uniform(0.1, 2, (5, 2))
    found = marginals.of_mixture(means, stds)
    for level, quantile in zip(marginals.LEVELS, list(vars(found).values())[2:], strict=True):
        assert scipy.stats.norm.cdf(quantile, means, stds).mean(axis=0) == pytest.approx(
            level, abs=1e-4
        )


@given(seeds, st.integers(1, 12))
def test_the_noise_of_logs_against_its_dense_matrix(seed, count):
    generator = np.random.default_rng(seed)
    wells = Wells(generator.integers(5, size=count))
    shared = definite(generator, len(wells))
    own = generator.uniform(0.1, 2, count) * (wells.sizes[wells.of_reading] > seed % 2)
    by_place = tabulated(shared).take(wells.of_reading)
    by_depth = Field(generator.normal(size=(count, 3)), by_place.positions, by_place.kernel)
    stds = np.sqrt(np.diag(shared))[wells.of_reading]
    in_wells = shared[np.ix_(wells.of_reading, wells.of_reading)]
    dense = in_wells * (1 + by_depth.patterns @ by_depth.patterns.T / np.outer(stds, stds))
    dense += np.diag(own)
    factor = NoiseFactor(WellNoise(wells, own, {"place": by_place, "depth": by_depth}))
    precision = np.linalg.inv(dense)
    for (_, readings), blocks in zip(wells.by_size, factor.precision_blocks, strict=True):
        np.testing.assert_allclose(
            blocks, precision[readings[:, :, None], readings[:, None]], 0, 1e-9
        )
    whitened = factor.whiten(np.eye(count))
    np.testing.assert_allclose(whitened.T @ whitened, precision, atol=1e-9)
    np.testing.assert_allclose(factor.solve(np.eye(count)), precision, atol=1e-9)
    assert factor.log_determinant == pytest.approx(np.linalg.slogdet(dense)[1])


@pytest.mark.long
def test_heavy_tails_against_quadrature():
    slabs = Slabs(1, 9, seed=3)
    slabs.x[:] = 0
    values = slabs.readings(0.25 * np.eye(9)) + 60 * np.eye(9)[4] + 2 * np.eye(9)[1]
    noise = slabs.noise(0.0, 0.25)
    fit = fit_noise(slabs.likelihood(values, noise), HeavyTails(noise), np.arange(9), 0, SERIAL)
    joint = infer_jointly(fit.likelihood, np.eye(9)[:1], 0, SERIAL)

    thetas, fluxes = np.meshgrid(slabs.grid(600)[:, 0], np.linspace(10, 110, 1500))
    misfits = values - (fluxes / thetas)[..., None] * slabs.depths
    # Student's law with 4 degrees of freedom, but for its constant factor.
    tails = (1 + (misfits / 0.5) ** 2 / 4).prod(axis=2) ** -2.5
    weights = tails * scipy.stats.norm.pdf(fluxes, 60, 10)
    for truth, mean, std in (
        (fluxes, joint.mean[0], joint.covariance[0, 0] ** 0.5),
        (fluxes / thetas * slabs.depths[0], joint.targets.mean[0], joint.targets.std[0]),
    ):
        expected = np.average(truth, weights=weights)
        spread = np.average((truth - expected) ** 2, weights=weights) ** 0.5
        assert (mean, std) == pytest.approx((expected, spread), abs=0.1 * spread)
    assert np.flatnonzero(fit.weights < 0.1).tolist() == [4]


# With three precise logs each tells much of θ, and the model is linearised.
@pytest.mark.parametrize(("readings", "wells", "own"), [(14, 14, 1.0), (24, 4, 1e-3)])
def test_held_out_wells_against_a_new_fit_for_each(readings, wells, own):
    slabs = Slabs(2, readings, seed=2, wells=wells)
    covariance = slabs.covariance(0.3, own)
    values = slabs.readings(covariance)
    joint = infer_jointly(
        slabs.likelihood(values, slabs.noise(0.3, own)), np.eye(readings), 0, SERIAL
    )
    found = hold_out_wells(joint, SERIAL)

    matrices = slabs.matrices(slabs.grid(150))
    joined = matrices @ slabs.prior.covariance @ matrices.transpose(0, 2, 1) + covariance
    surprises = values - matrices @ slabs.prior.mean
    for well in range(min(wells, 5)):
        out, kept = np.flatnonzero(slabs.sites == well), np.flatnonzero(slabs.sites != well)
        weights = dense_posterior(
            matrices[:, kept], values[kept], slabs.prior, covariance[np.ix_(kept, kept)]
        )[0]
        crossed = joined[:, kept][:, :, out]
        gains = np.linalg.solve(joined[:, kept][:, :, kept], crossed)
        errors = surprises[:, out] - np.einsum("nko,nk->no", gains, surprises[:, kept])
        stds = np.sqrt(joined[:, out, out] - np.einsum("nko,nko->no", gains, crossed))
        np.testing.assert_allclose(
            found.errors[out], weights @ errors, atol=0.1 * (weights @ stds).min()
        )
        levels = weights @ scipy.stats.norm.cdf(errors / stds)
        np.testing.assert_allclose(found.levels[out], levels, atol=0.03)


@given(seeds)
def test_the_straight_line_leaves_each_well_out(seed):
    generator = np.random.default_rng(seed)
    sites = np.arange(12) % 4
    depths = generator.uniform(100, 3000, 12)
    values = generator.normal(20 + 0.03 * depths, 5)
    found = straight_line_errors(Wells(sites), np.column_stack([np.ones(12), depths / 1e3]), values)
    line = np.polyfit(depths[sites != 1], values[sites != 1], 1)
    np.testing.assert_allclose(
        (values - found)[sites == 1], np.polyval(line, depths)[sites == 1], 1e-6
    )


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"bounds": None}, "give bounds"),
        ({"readings": [1.0]}, "readings has shape"),
        ({"sensors": [], "readings": []}, "sensors is empty"),
        ({"noise": perthoed.Noise(np.ones((4, 4)))}, "not positive definite"),
    ],
)
def test_bad_input_names_its_cause(changes, cause):
    slabs = Slabs(2, 4)
    arguments = {"noise": perthoed.Noise(np.eye(4)), "sensors": [0, 1], "readings": [9.0, 9.0]}
    with pytest.raises(perthoed.InputError, match=cause):
        perthoed.infer(slabs, slabs.prior, **arguments | {"bounds": slabs.box} | changes)
