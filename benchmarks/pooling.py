"""REML and leave-one-out over the Cochrane case, in process, against metafor and pimeta."""

import time
import warnings
from contextlib import suppress
from dataclasses import replace
from importlib.metadata import version
from importlib.util import find_spec

import numpy as np
import pandas as pd

from benchmarks import cochrane
from benchmarks.harness import Measurement, brief_seconds, by_turns, load
from workflow_lib.diagnostics.fitted import fitted_model
from workflow_lib.diagnostics.influence import leave_one_out
from workflow_lib.models.defaults import planned_models
from workflow_lib.models.methods.pooling import Random
from workflow_lib.models.stage import fit_model, fit_models

REFITTED_BY_PEER = 100


def run() -> list[Measurement]:
    return [*_reml(), _leave_one_out()]


def _reml() -> list[Measurement]:
    evidence, count = cochrane.evidence(), len(cochrane.analyses(1).analyses)
    peers = {"metafor `rma`": cochrane.metafor_reml_seconds}
    if find_spec("pimeta"):
        peers[f"pimeta {version('pimeta')}"] = _pimeta_seconds

    def fit() -> pd.DataFrame:
        # A copy has none of the columns that an earlier fit read.
        return fit_model(replace(evidence), Random(tau2="REML", test="z"), details=False)["summary"]

    ours, *theirs = by_turns(lambda: brief_seconds(fit) / count, *peers.values())
    note = f"Ours: {count:,}, {(fit()['status'] == 'failed').sum()} failed. Peer: {cochrane.FITTED_BY_PEER}."
    return [
        Measurement("REML, each analysis", ours, peer, name, note) for name, peer in zip(peers, theirs, strict=True)
    ]


def _pimeta_seconds() -> float:
    """For one REML fit, on the analyses that metafor is given. Its REML cannot take one study."""
    import pimeta

    chosen = cochrane.sample(cochrane.analyses(1), cochrane.FITTED_BY_PEER).estimable()
    estimates, variances = (
        np.split(chosen.column(name), chosen.groups.starts[1:]) for name in ("estimate", "variance")
    )
    with warnings.catch_warnings(action="ignore"):
        start = time.perf_counter()
        for y, v in zip(estimates, variances, strict=True):
            with suppress(ValueError, RuntimeError):  # A fit that fails counts, as metafor's does.
                pimeta.rma(y, v, method="REML" if len(y) > 1 else "FE")
        return (time.perf_counter() - start) / len(estimates)


def _leave_one_out() -> Measurement:
    models = {"reml": {"method": "random", "test": "z"}}
    evidence = load(cochrane.COCHRANE, measure="OR", by=["outcome"], models=models)
    (plan,), summary = planned_models(evidence), fit_models(evidence)["summary"]
    chosen = cochrane.sample(cochrane.analyses(2), REFITTED_BY_PEER).estimable()

    def work() -> pd.DataFrame:
        return leave_one_out(fitted_model(plan, summary))

    refits = int(work()["without_estimate"].count())
    ours, peer = by_turns(
        lambda: brief_seconds(work) / refits,
        lambda: cochrane.metafor_seconds("leave_one_out", chosen) / len(chosen.rows),
    )
    note = f"Ours: {refits:,}, with residuals and Cook's distances. Peer: {len(chosen.rows)}."
    return Measurement("Leave-one-out, each refit", ours, peer, "metafor `leave1out`", note)
