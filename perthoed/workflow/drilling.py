"""What a new borehole measures besides the temperature at its bottom: a log, and cores."""

from dataclasses import replace

import numpy as np
import scipy.sparse

from perthoed.basin.domain import Domain, Probes
from perthoed.errors import InputError
from perthoed.geology.points import Points, drilled
from perthoed.numerics.arrays import BoolArray, FloatArray, IntArray
from perthoed.paper.criteria import EXPECTED_ERRORS
from perthoed.selection.candidates import NO_ROW
from perthoed.study.schema import StudyFile
from perthoed.workflow.survey import Survey

MOST_READINGS_IN_A_LOG = 200
# The layers are looked up at this many depths down each site, and at each borehole's bottom.
LAYER_SAMPLES = 32


def equipped(survey: Survey, study: StudyFile, domain: Domain, is_given: bool) -> Survey:
    """Add logs and cores to candidates, or to a user's own boreholes if `is_given`. Collective."""
    sites = study.sites
    if sites and sites.cores:
        survey = _with_cores(survey, study, domain, is_given)
    if sites and sites.log_spacing:
        survey = _with_logs(survey, sites.log_spacing, domain, is_given)
    return survey


def _with_cores(survey: Survey, study: StudyFile, domain: Domain, is_given: bool) -> Survey:
    main = survey.main
    entered = _layers_entered(main, domain, len(study.layers))
    if is_given:
        return replace(survey, cores=entered & (drilled(main) & (main.cores != 0))[:, None])
    rules = study.constraints
    competes_for_money = rules.cost_per_core and rules.budget is not None
    if not (competes_for_money and study.selection.criterion in EXPECTED_ERRORS):
        return replace(survey, cores=entered)

    # Each candidate comes twice, without cores and with them.
    twice = np.repeat(survey.main_rows, 2)
    rows = np.concatenate([twice, survey.existing_rows, survey.target_rows])
    cores = entered[twice]
    cores[::2] = False
    return replace(
        survey,
        main=main.take(twice),
        probes=survey.probes.take(rows),
        log_blocks=survey.log_blocks[twice],
        cores=cores,
    )


def _layers_entered(main: Points, domain: Domain, layers: int) -> BoolArray:
    """Return which layers lie above each point, shape (points, layers)."""
    deepest = main.take(drilled(main))
    by_site = deepest.take(np.argsort(deepest.sites()))
    depths = by_site.depths[:, None] * (np.arange(LAYER_SAMPLES) + 0.5) / LAYER_SAMPLES
    samples = _at_depths(
        by_site.take(np.arange(len(by_site)).repeat(LAYER_SAMPLES)), depths.ravel()
    )
    # Just above the bottom, so that a borehole that ends on a layer does not enter it.
    bottoms = _at_depths(main, 0.999 * main.depths)
    found = domain.layers_at(np.vstack([samples.xyz, bottoms.xyz]))
    down_sites = found[: len(samples)].reshape(depths.shape)

    sites = main.sites()
    passed = np.where(depths[sites] < main.depths[:, None], down_sites[sites], -1)
    passed = np.column_stack([passed, found[len(samples) :]])
    return np.column_stack([(passed == layer).any(axis=1) for layer in range(layers)])


def _with_logs(survey: Survey, spacing: float, domain: Domain, is_given: bool) -> Survey:
    main = survey.main
    counts = np.maximum(np.ceil(main.depths / spacing - 1e-6) - 1, 0)
    if counts.max() >= MOST_READINGS_IN_A_LOG:
        raise InputError(
            f"sites.log_spacing: {spacing:g} m gives {counts.max() + 1:,.0f} readings in one "
            f"borehole, past the limit of {MOST_READINGS_IN_A_LOG}"
        )
    if is_given:
        counts *= drilled(main)
    holes, steps = np.nonzero(np.arange(counts.max()) < counts[:, None])

    # The candidates at one site share their readings.
    keys = np.column_stack([main.sites()[holes], np.nan_to_num(main.stds[holes], nan=-1), steps])
    _, distinct, reading_of = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    logs = _at_depths(main.take(holes[distinct]), spacing * (steps[distinct] + 1.0))
    probes, inside = domain.probes(logs.xyz)
    if not inside.all():
        x, y, _ = logs.xyz[~inside][0]
        raise InputError(
            f"sites.log_spacing: the borehole at x = {x:.8g}, y = {y:.8g} leaves the mesh at the "
            f"depth {logs.depths[~inside][0]:g} m"
        )
    log_rows: IntArray = np.full((len(main), int(counts.max())), NO_ROW)
    log_rows[holes, steps] = len(survey.positions) + reading_of.ravel()
    pairs = zip(survey.probes, probes, strict=True)
    joined = Probes(*(scipy.sparse.vstack(pair, format="csr") for pair in pairs))
    return replace(survey, probes=joined, logs=logs, log_blocks=log_rows)


def _at_depths(points: Points, depths: FloatArray) -> Points:
    """Return the points, each moved along its borehole."""
    xyz = points.xyz.copy()
    xyz[:, 2] += points.depths - depths
    return replace(points, xyz=xyz, depths=depths)
