"""A test's accuracy within subgroups of the studies, and the tests of their difference."""

import numpy as np
import pandas as pd

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.schemas import COLUMNS
from workflow_lib.core.tables import Tables, combine, stack
from workflow_lib.diagnostics.partition import Partition, coded_by_level, partition
from workflow_lib.diagnostics.refits import as_analyses
from workflow_lib.models.accuracy.subgroups import difference_tests
from workflow_lib.models.methods.glmm import Glmm
from workflow_lib.models.stage import fit_model
from workflow_lib.models.subgroup_records import BY_LIKELIHOOD_RATIO, TEST, compared, with_omissions
from workflow_lib.models.summary import test_rows


def accuracy_subgroups(evidence: Evidence, model: Glmm) -> Tables:
    """Each subgroup has a fit of its own, with its own variances."""
    columns = dict.fromkeys(() if model.moderators else evidence.settings.subgroups)
    parts = [partition(evidence, column) for column in columns]
    return combine(
        {"subgroup_accuracy": _fits(part, model)} | _tests(part, model) for part in parts if len(part.labels)
    )


def _fits(part: Partition, model: Glmm) -> pd.DataFrame:
    subgroups = as_analyses(part.evidence, part.subsets)
    table = fit_model(subgroups, model, details=False)["summary"]
    subgroup = subgroups.analyses.get_indexer(table["analysis"])
    order = np.argsort(subgroup, kind="stable")
    table = part.labelled(table.iloc[order], subgroup[order])
    return table.reindex(columns=[name for name in COLUMNS["subgroup_accuracy"] if name not in ("dataset", "model")])


def _tests(part: Partition, model: Glmm) -> Tables:
    evidence, nothing = part.evidence, np.full(len(part.evidence.analyses), np.nan)
    found = difference_tests(coded_by_level(part, part.named), model, "_level")
    unmade = test_rows(evidence, TEST, nothing, nothing, nothing, "Fewer than two subgroups can be compared.")
    tests = stack([found, unmade[~evidence.analyses.isin(found.get("analysis", []))]]).assign(term=part.column)
    joint = tests["test"] == TEST
    none = np.zeros(0, dtype=int), np.zeros(0, dtype=object)
    ungrouped = part.within.sum(part.subsets[0].sizes * ~part.named).astype(int)
    main, omissions = with_omissions(tests[joint], evidence, part.column, none, ungrouped)
    remarks = stack([compared(BY_LIKELIHOOD_RATIO, main, part.column), omissions])
    return {"tests": stack([main, tests[~joint]]), "remarks": remarks}
