"""Words that several methods use of themselves."""

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

ESTIMATORS = {
    "REML": "restricted maximum likelihood (Viechtbauer 2005)",
    "ML": "maximum likelihood (Viechtbauer 2005)",
    "DL": "the method of moments (DerSimonian and Laird 1986)",
    "EB": "the empirical Bayes method (Berkey et al. 1995)",
    "PM": "the method of Paule and Mandel (1982)",
    "SJ": "the method of Sidik and Jonkman (2005)",
    "HE": "the method of Hedges (1983)",
    "HS": "the method of Hunter and Schmidt (1990)",
}
HARDY_AND_THOMPSON = {
    "Hardy and Thompson 1996": "Hardy RJ, Thompson SG. A likelihood approach to meta-analysis with random effects. "
    "Stat Med 1996;15:619–29."
}
_HKSJ = "Hartung-Knapp-Sidik-Jonkman intervals (Knapp and Hartung 2003; Sidik and Jonkman 2002)"
_INTERVALS = {
    "z": "Wald intervals",
    "t": "t intervals",
    "hksj": _HKSJ,
    "hksj_truncated": f"{_HKSJ} whose variance factor was at least 1",
    "berkey": "t intervals on k − r − 3 degrees of freedom for k studies and r coefficients (Berkey et al. 1995)",
    "CR2": "cluster-robust (CR2) intervals with Satterthwaite degrees of freedom (Tipton 2015)",
    "profile": "profile likelihood intervals",
}
_TEST_LABELS = {"hksj": "HKSJ", "hksj_truncated": "truncated HKSJ", "t": "t", "berkey": "Berkey's t", "CR2": "CR2"}


def test_label(row: Mapping[str, Any]) -> str:
    """The test of a row of `summary`, unless it is the plain z."""
    return _TEST_LABELS.get(row.get("test", ""), "")


def with_details(name: str, *details: str) -> str:
    """`Random effects (REML, HKSJ)`. Empty details are passed over."""
    return f"{name} ({', '.join(filter(None, details))})" if any(details) else name


def automatic_rule(rows: "pd.DataFrame", moderated: bool, arms_are_one_trial: bool = False) -> str:
    """When `test: auto` takes Hartung and Knapp's interval, given a model's rows of `summary`."""
    units = "studies"
    if (rows["k_studies"] < rows["k"]).any():
        units = "independent trials" if arms_are_one_trial else "estimates"
    enough = f"at least two more {units} than coefficients" if moderated else f"more than two {units}"
    return f"τ² was above zero and there were {enough}"


def intervals_used(tests: Collection[str], rule: str = "") -> str:
    """The intervals of the tests that were used. A `rule` says how the data chose Wald's or Hartung-Knapp's."""
    used = [name for name in _INTERVALS if name in set(tests)]
    if rule and set(used) <= {"z", "hksj"}:
        if used == ["z"]:
            return f"Wald intervals (Hartung-Knapp's were to be used only where {rule})"
        return f"{_HKSJ} where {rule}, and Wald intervals otherwise" if "z" in used else f"{_HKSJ}, since {rule}"
    return " or ".join(_INTERVALS[name] for name in used) or _INTERVALS["z"]
