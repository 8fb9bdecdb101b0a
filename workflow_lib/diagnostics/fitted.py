"""A fitted model in the form in which the diagnostics refit it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from workflow_lib.config.diagnostics import Diagnostics
from workflow_lib.core.evidence import Evidence
from workflow_lib.core.faults import Fault, InputError, suggest
from workflow_lib.core.numerics.groups import Bools, Floats
from workflow_lib.core.tables import numbers_in, says
from workflow_lib.models.accounting import complete_rows
from workflow_lib.models.defaults import Plan
from workflow_lib.models.inverse_variance import Pooled, pool_model
from workflow_lib.models.methods import Model
from workflow_lib.models.methods.pooling import Common, Random
from workflow_lib.models.stage import fit_model
from workflow_lib.models.summary import OK
from workflow_lib.models.variants import in_own_measure
from workflow_lib.models.without_counts import countable


@dataclass(frozen=True)
class FittedModel:
    """A model, the analyses for which it gave an estimate, and their rows of `summary`. A row is a study.

    `evidence` is as this model sees it: complete in its moderators and in any counts that it needs, and with the
    method's own estimates. `given` is as any other model of the dataset would get it.
    """

    model: Model
    evidence: Evidence
    summary: pd.DataFrame
    given: Evidence

    @property
    def options(self) -> Diagnostics:
        return self.evidence.settings.diagnostics

    @property
    def moderated(self) -> bool:
        return bool(self.model.regressed_on)

    @cached_property
    def used(self) -> Evidence:
        """The rows that enter the fit."""
        return self.model.rows_used(self.evidence)

    @cached_property
    def regressions(self) -> list[Pooled]:
        """The fits of an inverse-variance model; none for another method."""
        return pool_model(self.evidence, self.model) if isinstance(self.model, Common | Random) else []

    @cached_property
    def effect(self) -> dict[str, Floats]:
        """The numbers of each analysis's `effect` row, in the order of the evidence."""
        names = ("k", "estimate", "se", "effect", "lower", "upper")
        return effects_in(self.summary, self.evidence.analyses, names)

    @property
    def levels(self) -> list[float]:
        """The level of each analysis's interval. A RevMan file records its own."""
        evidence = self.evidence
        if self.model.follows_file and "recorded_level" in evidence.rows:
            return list(evidence.groups.max(evidence.column("recorded_level")).tolist())
        return [evidence.settings.level] * len(evidence.analyses)

    @property
    def limit(self) -> tuple[str, int]:
        """The setting that caps the size of an analysis that is refitted once a study, and its value."""
        if self.model.integrates_each_study:
            return "max_studies_likelihood", self.options.max_studies_likelihood
        return "max_studies", self.options.max_studies

    def affordable(self, evidence: Evidence) -> Bools:
        return evidence.groups.sizes <= self.limit[1]

    def only(self, chosen: Bools) -> "FittedModel":
        if chosen.all():
            return self
        evidence = self.evidence.only(chosen)
        summary = self.summary[among(self.summary["analysis"], evidence.analyses)]
        return FittedModel(self.model, evidence, summary, self.given.only(chosen))


def among(names: pd.Series | pd.Index, analyses: pd.Index) -> Bools:
    """Which of the names are those of these analyses."""
    return analyses.get_indexer(names) >= 0


def effects_in(summary: pd.DataFrame, analyses: pd.Index, names: Iterable[str]) -> dict[str, Floats]:
    """Some columns of each analysis's `effect` row; NaN where it has none."""
    effects = says(summary, "term", "effect")
    owner = analyses.get_indexer(summary["analysis"])[effects]
    numbers = {name: np.full(len(analyses), np.nan) for name in names}
    for name, values in numbers.items():
        values[owner] = numbers_in(summary, name)[effects]
    return numbers


def fitted_model(plan: Plan, summary: pd.DataFrame) -> FittedModel:
    """A linear trend is diagnosed as the pooling of its studies' slopes."""
    evidence, model = plan.evidence, plan.model
    if evidence.kind == "dose_response":
        from workflow_lib.models.trend.slopes import slope_evidence

        evidence, model = slope_evidence(evidence), model.on_slopes()
        # What the model refused as a dose-response table must not come back as reported effects.
        answered = pd.Index(summary["analysis"][summary["status"] == OK].unique())
        summary = fit_model(evidence, model, details=False)["summary"]
        summary = summary[among(summary["analysis"], answered)]
    given, usable = evidence, countable(complete_rows(evidence, model), model)
    evidence = model.as_pooled(in_own_measure(usable, model))
    rows = summary[says(summary, "status", OK) & among(summary["analysis"], evidence.analyses)]
    pooled = rows["analysis"].array[says(rows, "term", "effect") | (not model.has_intercept)]
    estimated = pd.Index(pooled.unique())
    return FittedModel(model.for_refits(), evidence, rows, given).only(among(evidence.analyses, estimated))


def column_named(evidence: Evidence, name: str, key: str) -> pd.Series:
    """The data column that a config key names."""
    if name not in evidence.rows:
        raise InputError([Fault(key, f"the table has no column {name}.", suggest(name, evidence.rows.columns))])
    return evidence.rows[name]


def name_order(evidence: Evidence) -> np.ndarray:
    """Each row's rank by study name, which breaks ties so that no result depends on the order of the file."""
    return pd.factorize(evidence.rows["study"].astype(str), sort=True)[0]
