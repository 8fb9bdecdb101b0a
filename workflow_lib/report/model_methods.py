"""How each model was fitted, in the words of a methods section."""

from collections.abc import Iterator

import pandas as pd

from workflow_lib.core import wording
from workflow_lib.core.results import Results
from workflow_lib.figures.labels import records
from workflow_lib.models.methods import Model


def model_sentences(results: Results) -> Iterator[str]:
    summary = results.table("summary")
    for name, model in results.models.items():
        own = summary[summary["model"] == name]
        fitted = own[own["status"] == "ok"]
        if not len(own):
            continue
        if not model.follows_file and not len(fitted):
            yield f"The model “{name}” gave no estimate. Its method was “{model.full_label(records(own)[0])}”."
            continue
        count, everything = (own if model.follows_file else fitted)["analysis"].nunique(), summary["analysis"].nunique()
        some = f", fitted to {count:,} of the {everything:,} analyses," if count < everything else ""
        yield f"The model “{name}”{some} {_description(model, fitted, results)}."
    yield from _dependence(results)


def _description(model: Model, fitted: pd.DataFrame, results: Results) -> str:
    if model.uses_estimates and not model.bayesian and (fitted["k"] == 1).all():
        return "had only one study, and gave that study's own estimate"
    text = model.describe(fitted, results)
    if model.estimates_tau2 and not model.bayesian and (fitted["k_studies"].fillna(fitted["k"]) == 1).all():
        text += "; with only one study, there was no heterogeneity to estimate"
    if model.regressed_on:
        text += f"; it was a meta-regression on {wording.listed(model.regressed_on)}"
        if model.centred:
            text += " (numbers centred on their means)"
        if not model.has_intercept:
            text += ", without an intercept"
    return text


def _dependence(results: Results) -> Iterator[str]:
    """Only where a fit had several rows of one study."""
    settings, summary = results.settings, results.table("summary")
    fits = summary[(summary["status"] == "ok") & (summary["k_studies"] < summary["k"])]
    if not len(fits):
        return
    if settings.dependence == "shared_control":
        text = (
            "Comparisons that share a control group were pooled with their sampling covariance (Gleser and Olkin 2009)"
        )
        if fits["tau2"].notna().any():
            text += f", the random effects of one trial having a correlation of {settings.arm_correlation:g}"
        yield f"{text}."
    elif settings.dependence == "clustered":
        text = f"Estimates from one study were given a sampling correlation of {settings.sampling_correlation:g}"
        if fits["tau2_between"].notna().any():
            text += ", and random effects were fitted in a three-level model (Konstantopoulos 2011)"
        yield f"{text}."
