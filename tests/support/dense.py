"""Small random models, and plain dense formulas to hold the product against."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg
from hypothesis import strategies as st

import perthoed
from perthoed.paper.problem import Problem
from perthoed.processes.ranks import SERIAL
from perthoed.reduction.coefficients import Configurations
from perthoed.reduction.responses import FunctionResponses

seeds = st.integers(0, 10**6)


def definite(generator, size, ridge=0.1):
    factor = generator.normal(size=(size, size))
    return factor @ factor.T / size + ridge * np.eye(size)


@dataclass
class Dense:
    """Σ θ_q A_q x = F u with random matrices, sensors, prior and correlated noise."""

    operators: list
    load: np.ndarray
    sensors: np.ndarray
    prior: perthoed.Gaussian
    covariance: np.ndarray
    scale: float
    bounds: np.ndarray

    @classmethod
    def random(cls, seed, unknowns=60, parameters=3, sensors=12, terms=3):
        generator = np.random.default_rng(seed)
        return cls(
            [definite(generator, unknowns, 0.02) for _ in range(terms)],
            generator.normal(size=(unknowns, parameters)),
            generator.normal(size=(sensors, unknowns)),
            perthoed.Gaussian(generator.normal(size=parameters), definite(generator, parameters)),
            definite(generator, sensors),
            float(generator.uniform(0.2, 5)),
            np.array([[0.5, 2.0]] * terms),
        )

    @property
    def product(self):
        return sum(self.operators)

    @property
    def noise(self):
        return perthoed.Noise(self.covariance, self.scale)

    def model(self, sensors=None):
        rows = self.sensors if sensors is None else sensors
        coefficients = perthoed.Coefficients(self.bounds)
        return perthoed.MatrixModel(self.operators, [self.load], self.product, rows, coefficients)

    def problem(self, thetas, candidates, **more):
        responses = FunctionResponses(self.model()._full_order().response)
        sweep = responses.sweep(Configurations(thetas), SERIAL)
        return Problem(responses, sweep, self.prior, self.noise, candidates, **more)

    def thetas(self, count, seed=99):
        return np.random.default_rng(seed).uniform(*self.bounds.T, (count, len(self.bounds)))

    def states(self, theta):
        return np.linalg.solve(np.tensordot(theta, self.operators, 1), self.load)

    def values(self, theta, targets=()):
        """Return a function from (sensors, criterion, subspace) to the criterion's value."""
        states = self.states(theta)
        matrix, gram = self.sensors @ states, states.T @ self.product @ states
        return lambda *arguments: plain_value(
            matrix, gram, self.prior.covariance, self.covariance, self.scale, targets, *arguments
        )


def plain_value(matrix, gram, prior, covariance, scale, targets, rows, criterion, subspace=None):
    rows = list(rows)
    information = matrix[rows].T @ np.linalg.solve(covariance[np.ix_(rows, rows)], matrix[rows])
    if criterion.endswith("observability"):
        variances, axes = np.linalg.eigh(prior)
        axes = axes[:, np.argsort(-variances, kind="stable")[: subspace or len(rows)]]
        metric = np.linalg.inv(prior) if criterion == "observability" else gram
        values = scipy.linalg.eigvalsh(axes.T @ information @ axes, axes.T @ metric @ axes)
        return np.sqrt(max(values[0], 0))
    posterior = np.linalg.inv(information / scale + np.linalg.inv(prior))
    if criterion == "prediction":
        seen = matrix[list(targets)]
        return np.sqrt(np.diag(seen @ posterior @ seen.T).mean())
    values = np.linalg.eigvalsh(posterior)
    return {"A": values.sum(), "D": values.prod(), "E": values[-1]}[criterion]


def sign(criterion):
    """Return 1 where higher values are better, and -1 where lower ones are."""
    return 1 if criterion.endswith("observability") else -1


def true_error(exact, approximate, product):
    error = exact - approximate
    pencil = error.T @ product @ error, approximate.T @ product @ approximate
    return np.sqrt(scipy.linalg.eigvalsh(*pencil)[-1])


def dense_posterior(matrices, values, prior, covariance):
    """Return each configuration's weight, and the parameters' mean and covariance given it."""
    crossed = prior.covariance @ matrices.transpose(0, 2, 1)
    joined = matrices @ crossed + covariance
    surprises = (values - matrices @ prior.mean)[..., None]
    solved = np.linalg.solve(joined, surprises)
    logarithms = -((surprises * solved).sum(axis=(1, 2)) + np.linalg.slogdet(joined)[1]) / 2
    weights = np.exp(logarithms - logarithms.max())
    covariances = prior.covariance - crossed @ np.linalg.solve(joined, crossed.transpose(0, 2, 1))
    return weights / weights.sum(), prior.mean + (crossed @ solved)[..., 0], covariances
