"""Turn readings of a user's model into a posterior, with θ unknown too."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from perthoed.api.arguments import Model, check_whole, checked_matrix
from perthoed.api.models import AssembledModel, ReducedModel
from perthoed.bayes import marginals
from perthoed.bayes.fields import tabulated
from perthoed.bayes.forward import Forward
from perthoed.bayes.gaussian import Gaussian
from perthoed.bayes.joint import infer_jointly
from perthoed.bayes.likelihood import Likelihood
from perthoed.bayes.marginals import Marginals
from perthoed.bayes.noise import Noise, covariance_between, whitening
from perthoed.bayes.unknowns import LinearBlock, UniformBlock, Unknowns
from perthoed.bayes.well_noise import WellNoise, Wells
from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray, IntArray, checked, checked_indices
from perthoed.processes.ranks import SERIAL, one_thread
from perthoed.reduction.coefficients import Coefficients


@dataclass(frozen=True)
class JointPosterior:
    """The belief about the parameters and θ together.

    The leading three attributes each have arrays `mean`, `std`, `q05`, `q10`, `q50`, `q90`, `q95`.

    Attributes:
        parameters: Of u.
        configuration: Of θ.
        targets: Of the targets' noise-free values.
        parameter_samples: Draws of u, one per row.
        configuration_samples: The θ that goes with each.
        effective_sample_size: How many independent draws of θ they are worth.
        p_value: The chance of readings that fit worse, if the model and the noise hold.
    """

    parameters: Marginals
    configuration: Marginals
    targets: Marginals
    parameter_samples: FloatArray
    configuration_samples: FloatArray
    effective_sample_size: float
    p_value: float


def infer(
    model: Model,
    prior: Gaussian,
    noise: Noise,
    sensors: ArrayLike,
    readings: ArrayLike,
    *,
    bounds: ArrayLike | None = None,
    targets: ArrayLike = (),
    seed: int = 0,
) -> JointPosterior:
    """Return the belief after reading some sensors, with θ uniform in its box beforehand.

    Args:
        model: A reduced or a full-order model, or any function from θ to G. It is called some
            tens of thousands of times.
        prior: Of the parameters.
        noise: Of all the model's sensors.
        sensors: The indices of those that were read.
        readings: One for each.
        bounds: The box of θ, shape (dimensions, 2). By default that of the model's coefficients.
        targets: The rows of G whose values are wanted.
        seed: For the sampler.

    Raises:
        ConvergenceError: If the sampler does not converge.

    Example:
        Not knowing the rod's conductivities costs far more than the noise does:

        >>> sensors, readings = [1, 3, 5, 7], [2.5, 5.0, 5.7, 6.3]
        >>> found = perthoed.infer(perthoed.reduce(model), prior, noise, sensors, readings)
        >>> known = perthoed.posterior(model([2, 3]), prior, noise, sensors, readings)
        >>> bool(found.parameters.std[0] > 5 * known.std[0])
        True
    """
    check_whole("seed", seed, 0)
    configuration = UniformBlock("θ", (), checked_box(model, bounds))
    matrix = checked_matrix(model(configuration.reference), prior, noise)
    rows = checked_indices("sensors", sensors, len(matrix))
    if not len(rows):
        raise InputError("sensors is empty")
    values = checked("readings", readings, (len(rows),))
    whitening(noise, rows)  # names the sensor, if the noise is singular
    wanted = np.append(rows, checked_indices("targets", targets, len(matrix)))
    forward = forward_of(model, wanted, matrix.shape)

    covariance = noise.scale * covariance_between(noise, rows[:, None], rows)
    likelihood = Likelihood(
        forward.take(np.arange(len(rows))),
        values,
        Unknowns((LinearBlock("u", (), prior),), configuration),
        WellNoise(Wells(rows), np.zeros(len(rows)), {"noise": tabulated(covariance)}),
    )
    with one_thread():
        joint = infer_jointly(likelihood, forward.sensors[len(rows) :], seed, SERIAL)
    return JointPosterior(
        parameters=joint.parameters(np.arange(len(prior.mean))),
        configuration=marginals.of_samples(joint.thetas),
        targets=joint.targets,
        parameter_samples=joint.draws,
        configuration_samples=joint.thetas,
        effective_sample_size=joint.samples.effective,
        p_value=joint.p_value,
    )


def checked_box(model: Model, bounds: ArrayLike | None) -> FloatArray:
    own = model.coefficients.bounds if isinstance(model, ReducedModel | AssembledModel) else None
    if bounds is None:
        if own is None:
            raise InputError("a function has no box of its own, so give bounds")
        return own
    box = Coefficients(bounds).bounds
    if own is not None:
        checked("bounds", box, own.shape)
        if (box[:, 0] < own[:, 0]).any() or (box[:, 1] > own[:, 1]).any():
            raise InputError("bounds reach outside the model's own")
    return box


def forward_of(model: Model, rows: IntArray, shape: tuple[int, ...]) -> Forward:
    """Return some rows of any kind of model, given the shape of its G."""
    sensors = (
        model._responses.sensors[rows] if isinstance(model, ReducedModel) else np.eye(len(rows))
    )
    return Forward(sensors, states_of(model, rows, shape))


def states_of(
    model: Model, rows: IntArray, shape: tuple[int, ...]
) -> Callable[[FloatArray], FloatArray]:
    """Return `Forward.states`. For any but a reduced model, they are those rows of G."""
    no_fixed_part = ((0, 0), (0, 0), (0, 1))
    if isinstance(model, ReducedModel):
        reduced = model._responses
        return lambda thetas: np.pad(reduced.states(thetas), no_fixed_part)

    def matrices(thetas: FloatArray) -> FloatArray:
        each = [
            checked(f"G at θ = {theta.tolist()}", model(theta), shape)[rows] for theta in thetas
        ]
        return np.pad(each, no_fixed_part)

    return matrices
