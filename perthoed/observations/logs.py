"""Logs: the temperature at even steps down a new borehole."""

from dataclasses import replace

import numpy as np
import scipy.sparse

from perthoed.basin.domain import Domain, Probes
from perthoed.errors import InputError
from perthoed.geology.points import drilled
from perthoed.numerics.arrays import IntArray
from perthoed.observations.kind import Kind
from perthoed.observations.survey import Survey
from perthoed.selection.candidates import NO_ROW
from perthoed.study.schema import StudyFile

MOST_READINGS_IN_A_LOG = 200


class Logs(Kind):
    """A measured log is rows of a table like any other, so logs need planning alone."""

    def planned(self, survey: Survey, study: StudyFile, domain: Domain, is_given: bool) -> Survey:
        spacing = study.sites.log_spacing if study.sites else None
        if not spacing:
            return survey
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
        keys = np.column_stack(
            [main.sites()[holes], np.nan_to_num(main.stds[holes], nan=-1), steps]
        )
        _, distinct, reading_of = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        logs = main.take(holes[distinct]).at_depths(spacing * (steps[distinct] + 1.0))
        probes, inside = domain.probes(logs.xyz)
        if not inside.all():
            x, y, _ = logs.xyz[~inside][0]
            raise InputError(
                f"sites.log_spacing: the borehole at x = {x:.8g}, y = {y:.8g} leaves the mesh "
                f"at the depth {logs.depths[~inside][0]:g} m"
            )
        log_rows: IntArray = np.full((len(main), int(counts.max())), NO_ROW)
        log_rows[holes, steps] = len(survey.positions) + reading_of.ravel()
        pairs = zip(survey.probes, probes, strict=True)
        joined = Probes(*(scipy.sparse.vstack(pair, format="csr") for pair in pairs))
        return replace(survey, probes=joined, logs=logs, log_blocks=log_rows)
