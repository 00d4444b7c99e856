"""Other ways to do the same work, on Perth: pyMOR, the literal greedy, and other designs."""

import time
from typing import Any

import numpy as np

from benchmarks.literal import sensor_selection
from benchmarks.perth import Found, perth, perth_laboratory, scipy_matrices
from perthoed.basin.heat import assemble
from perthoed.bayes.noise import covariance_between
from perthoed.experiments.laboratory import Laboratory
from perthoed.experiments.ranking import design_values
from perthoed.model.conductivity import Conductivities
from perthoed.paper.guarantee import observability_at, observability_over, posterior_at
from perthoed.processes.ranks import Ranks
from perthoed.reduction.coefficients import Configurations, corners, uniform

RANDOM_DESIGNS = 50_000


def pymor(ranks: Ranks) -> Found:
    """pyMOR's coercive reductor and weak greedy, solving by CG with one GAMG hierarchy.

    Its greedy has no worst case over u. So it trains on each flux polynomial at 208
    configurations, scaled to a state of norm one, until its estimate is below the tolerance.
    """
    from pymor.algorithms.greedy import rb_greedy
    from pymor.core.logger import set_log_levels
    from pymor.models.basic import StationaryModel
    from pymor.operators.constructions import LincombOperator, VectorOperator
    from pymor.operators.numpy import NumpyMatrixOperator
    from pymor.parameters.functionals import (
        ExpressionParameterFunctional,
        ProjectionParameterFunctional,
    )
    from pymor.reductors.coercive import CoerciveRBReductor
    from pymor.solvers.interface import Solver

    set_log_levels({"pymor": "ERROR"})
    setting = perth(ranks)
    generator = np.random.default_rng(0)
    matrices = scipy_matrices(setting)
    box = Conductivities.of(setting.study).box
    reference = Conductivities.of(setting.study).reference
    model = assemble(setting.basin.domain, box, len(setting.study.flux.std), multigrid=True)

    class Multigrid(Solver):
        def _solve(self, operator: Any, loads: Any, mu: Any, initial_guess: Any) -> Any:
            weights = np.ones(3) if operator is product else np.asarray(mu["theta"])
            states = [model.solve(weights, load, 1e-8) for load in loads.to_numpy().T]
            return operator.source.from_numpy(np.reshape(states, (-1, loads.dim)).T), {}

    def combination(terms: list[Any], name: str, **options: Any) -> Any:
        weights = [ProjectionParameterFunctional(name, len(terms), i) for i in range(len(terms))]
        return LincombOperator(terms, weights, **options)

    product = NumpyMatrixOperator(sum(matrices), solver=Multigrid())
    operator = combination(
        [NumpyMatrixOperator(matrix) for matrix in matrices], "theta", solver=Multigrid()
    )
    loads = [VectorOperator(product.source.from_numpy(load[:, None])) for load in model.loads[0]]
    full = StationaryModel(operator, combination(loads, "u"))
    norms = [
        np.sqrt(np.sum(x * (sum(matrices) @ x)))
        for x in (model.solve(reference, load, 1e-4) for load in model.loads[0])
    ]
    thetas = np.vstack([corners(box, generator), uniform(box, 200, generator)])
    points = [
        full.parameters.parse({"theta": theta, "u": u * theta[-1] / reference[-1]})
        for theta in thetas
        for u in np.diag(1 / np.array(norms))
    ]
    coercivity = ExpressionParameterFunctional("min(theta)", {"theta": 3})
    start = time.perf_counter()
    reductor = CoerciveRBReductor(full, product=product, coercivity_estimator=coercivity)
    result = rb_greedy(full, reductor, points, atol=setting.study.reduction.tolerance)
    return {"train": time.perf_counter() - start, "dimension": result["extensions"]}


def literal(ranks: Ranks) -> Found:
    """The plain selector on the same reduced and full-order model."""
    lab = perth_laboratory(ranks)
    reduced, fast = lab.reduced, lab.large_runs["set-trained"]
    start = time.perf_counter()
    design = sensor_selection(
        full_readings=reduced.readings,
        reduced_state=lambda theta: reduced.states(theta[None])[0],
        sensors=reduced.sensors,
        sites=lab.sites[lab.large].tolist(),
        covariance=lambda one, other: float(
            covariance_between(lab.noise, np.array(one), np.array(other))
        ),
        prior_covariance=lab.unknowns.prior.covariance,
        configurations=lab.configurations.points,
        count=10,
    )
    return {
        "plain": time.perf_counter() - start,
        "fast": fast.seconds,
        "same": design == fast.design,
    }


def designs(ranks: Ranks) -> Found:
    """Score other ways to place ten boreholes, also on configurations that none has seen."""
    lab = perth_laboratory(ranks)
    trained = lab.problem(lab.large, lab.reduced.sweep(lab.configurations, ranks))
    unseen = uniform(lab.conductivity.box, 100_000, np.random.default_rng(1234))
    fresh = lab.problem(lab.large, lab.reduced.sweep(Configurations(unseen), ranks))
    drawn = lab.random_designs(RANDOM_DESIGNS, 10)
    by_beta = np.argsort(design_values(trained, lab.reference, [drawn])[0])
    chosen = {
        f"exchange, {count} boreholes": lab.select(trained, count, "exchange").design
        for count in (10, 9, 8, 7, 6)
    }
    chosen |= {
        "greedy, 10 boreholes": lab.select(trained, 10).design,
        "PySensors' QR placement": _qr_design(lab, 10),
        "regular grid: rows of 3, 4 and 3 at 1,900 m": _grid_design(lab),
        f"random: best of {RANDOM_DESIGNS:,} at the reference": drawn[:, by_beta[-1]].tolist(),
        "random: median": drawn[:, by_beta[RANDOM_DESIGNS // 2]].tolist(),
    }
    rows = [["Design", "Worst β", "Worst β, fresh", "β at the reference", "Flux std (mW/m²)"]]
    for name, design in chosen.items():
        values = [observability_over(problem, design).worst for problem in (trained, fresh)]
        values.append(observability_at(trained, design, lab.reference).parameter)
        values.append(float(np.linalg.norm(posterior_at(trained, design, lab.reference).std)))
        rows.append([name, *(f"{value:.3g}" for value in values)])
    return {"rows": rows}


def _qr_design(lab: Laboratory, count: int) -> list[int]:
    """Pivoted QR on the leading modes of prior draws, with the best-ranked depth at each site."""
    import pysensors

    generator = np.random.default_rng(0)
    states = lab.reduced.states(uniform(lab.conductivity.box, 200, generator))
    draws = (
        generator.normal(size=(len(states), 1, len(lab.unknowns.prior.std)))
        * lab.unknowns.prior.std
    )
    fields = (states * draws).sum(axis=2) @ lab.reduced.sensors[lab.large].T
    basis = pysensors.basis.SVD(n_basis_modes=count, random_state=0)
    ranked = np.array(
        pysensors.SSPOR(basis=basis).fit(fields, seed=0, quiet=True).get_all_sensors()
    )
    return lab.rules(lab.large, count).pack([], count, ranked)


def _grid_design(lab: Laboratory) -> list[int]:
    low, size = lab.positions.min(axis=0), np.ptp(lab.positions, axis=0)
    shares = [(x, y) for y, count in ((0, 3), (0.5, 4), (1, 3)) for x in np.linspace(0, 1, count)]
    deepest = np.flatnonzero(lab.points.depths == lab.points.depths.max())
    return [
        int(deepest[np.linalg.norm(lab.positions[deepest] - low - size * share, axis=1).argmin()])
        for share in shares
    ]
