"""Each estimate in two versions side by side: how far it moved, and what each version concludes."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from workflow_lib.config.review import Dataset
from workflow_lib.core.conclusions import Conclusion, conclude
from workflow_lib.core.measures import MEASURES
from workflow_lib.effects.stage import compute_effects
from workflow_lib.history.reading import Version
from workflow_lib.history.sizes import with_sizes
from workflow_lib.models.methods import Model
from workflow_lib.models.methods.terms import is_intercept
from workflow_lib.models.stage import fitted_models
from workflow_lib.preparation.stage import prepare

KEYS = ["analysis", "model", "term"]
_SHOWN = ["k", "estimate", "effect", "lower", "upper", "test", "status"]

# What the table `shifts` calls each conclusion.
WORDS = {
    Conclusion.NONE: "estimated",
    Conclusion.LOWER: "below no effect",
    Conclusion.UNCLEAR: "includes no effect",
    Conclusion.HIGHER: "above no effect",
}
NO_ESTIMATE = "not estimable"


def before_and_after(old: Version, new: Version) -> pd.DataFrame:
    """Two versions' summaries side by side, with what each concludes."""
    sides, curves = [], set()
    for side, version in (("new", new), ("old", old)):
        summary, models = version.summary, _models(version)
        intercept, primary = _roles(summary, models)
        curved = [name for name in models if models[name].curved]
        concluded = conclusion(summary.assign(intercept=intercept), curved)
        curves.update(curved)
        columns = summary[[*KEYS, "measure", *_SHOWN]].assign(
            k=study_count(summary), conclusion=concluded, per=version.per, intercept=intercept, primary=primary
        )
        columns["against"] = summary.get("against", "")
        sides.append(columns.drop_duplicates(KEYS).set_index(KEYS).add_prefix(f"{side}_"))
    table = pd.concat(sides, axis=1)
    for column in ("measure", "test", "status", "conclusion", "per", "against"):
        for side in ("old", "new"):
            table[f"{side}_{column}"] = table[f"{side}_{column}"].astype(object).fillna("")
    for column in ("old_intercept", "new_intercept", "old_primary", "new_primary"):
        table[column] = table[column].eq(True)
    judged = ~(table["old_intercept"] | table["new_intercept"])
    both = (table["old_status"] != "") & (table["new_status"] != "")
    tested = (table["old_test"] != "") & (table["new_test"] != "")
    scales = {name: measure.scale.name for name, measure in MEASURES.items()}
    old_scale, new_scale = table["old_measure"].map(scales), table["new_measure"].map(scales)
    table = table.assign(
        measure=table["new_measure"].where(table["new_measure"] != "", table["old_measure"]),
        against=table["new_against"].where(table["new_status"] != "", table["old_against"]),
        shift=(table["new_estimate"] - table["old_estimate"]).where(old_scale == new_scale),
        print_as=new.settings.print_as,
        primary=table["new_primary"].where(table["new_status"] != "", table["old_primary"]),
        replaces=_replaced_models(table).where(both, ""),
        conclusion_changed=both & judged & (table["old_conclusion"] != table["new_conclusion"]),
        test_switched=tested & (table["old_test"] != table["new_test"]),
    ).drop(columns=["new_measure", "old_primary", "new_primary", "old_against", "new_against"])
    return with_sizes(table, new.settings, table.index.get_level_values("model").isin(curves))


def _replaced_models(table: pd.DataFrame) -> pd.Series:
    """Where another model gave the finding before, as when the models are reordered, that model's name."""
    former = {(analysis, term): model for analysis, model, term in table.index[table["old_primary"]]}
    names = pd.Series([former.get((analysis, term), "") for analysis, _, term in table.index], table.index, dtype=str)
    return names.where(table["new_primary"] & ~table["old_primary"], "")


def study_count(summary: pd.DataFrame) -> pd.Series:
    """Under `dependence`, `k` counts estimates."""
    return summary["k_studies"].fillna(summary["k"])


def conclusion(summary: pd.DataFrame, curves: Collection[str] = ()) -> np.ndarray:
    """Where each interval lies against no effect. Single arms, intercepts and `curves` are not judged."""
    terms = zip(summary["measure"], summary["term"], strict=True)
    null = np.array([MEASURES[measure].null_of(term) for measure, term in terms], dtype=float)
    null[summary["model"].isin(curves) | summary.get("intercept", False)] = np.nan
    words = np.array([WORDS[value] for value in Conclusion])
    return np.where(summary["status"] == "ok", words[conclude(summary["lower"], summary["upper"], null)], NO_ESTIMATE)


def _models(version: Version) -> dict[str, Model]:
    """Without any in its config, a version has those that suit its rows."""
    settings = version.settings
    return dict(settings.models) or fitted_models(rows_with_effects(version.rows, settings), settings)


def _roles(summary: pd.DataFrame, models: dict[str, Model]) -> tuple[np.ndarray, np.ndarray]:
    """Which rows are intercepts, and which are the findings of their analysis's first model that has any."""
    # A default model of an earlier release may be none of today's.
    terms = [(models.get(name), term) for name, term in zip(summary["model"], summary["term"], strict=True)]
    intercept = np.array([model is not None and is_intercept(model, term) for model, term in terms], dtype=bool)
    finding = [model is not None and not model.curved and model.is_finding(term) for model, term in terms]
    pooled = np.array(finding, dtype=bool) & ~intercept
    first = summary[pooled].drop_duplicates("analysis").set_index("analysis")["model"].to_dict()
    return intercept, pooled & (summary["model"].to_numpy(object) == summary["analysis"].map(first).to_numpy(object))


def rows_with_effects(extracted: pd.DataFrame, settings: Dataset) -> pd.DataFrame:
    return compute_effects(prepare(extracted, settings)["rows"], settings)
