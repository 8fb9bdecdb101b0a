"""The author's ratings as they apply to the findings: their levels, whether they have lapsed, and their reasons."""

from collections import defaultdict
from collections.abc import Iterator

from workflow_lib.config.certainty import DOMAINS, Rating
from workflow_lib.core import wording
from workflow_lib.core.results import Results
from workflow_lib.figures.labels import Record, interval_of, records
from workflow_lib.models.methods import Model

SYMBOLS = {"high": "⊕⊕⊕⊕", "moderate": "⊕⊕⊕◯", "low": "⊕⊕◯◯", "very low": "⊕◯◯◯"}
_LEVELS_MOVED = {1: "one level", 2: "two levels", 3: "three levels"}


def add_certainty(results: Results, findings: list[Record]) -> None:
    """Give each rated finding its `certainty`. A rating of other evidence than today's gives a caveat instead."""
    if results.settings.certainty is None:
        return
    histories = defaultdict(list)
    for row in records(results.table("versions")):
        histories[row["analysis"], row["term"]].append(row)
    for finding in findings:
        rating = results.settings.rating_of(finding["analysis"], finding["term"])
        if rating is None:
            continue
        history = histories[finding["analysis"], finding["term"]]
        if (
            lapse := _no_fit(finding)
            or _other_studies(rating, finding)
            or _other_result(rating, finding, history, results)
        ):
            finding["caveats"] = f"{finding['caveats']} {lapse}".strip()
        else:
            finding["certainty"] = rating.certainty


def _no_fit(finding: Record) -> str:
    """Evidence that gives no estimate, as without events, can still be rated. A failed fit says nothing of it."""
    return "The rating of certainty is withheld, since the fit failed." if finding["status"] == "failed" else ""


def _other_studies(rating: Rating, finding: Record) -> str:
    if rating.studies in (None, finding["studies"]):
        return ""
    return (
        f"The certainty was rated {rating.certainty} on {wording.counted(rating.studies or 0, 'study', 'studies')}, "
        f"and the result now has {finding['studies']:,.0f}. Rate it again, and update “studies” in the config."
    )


def _other_result(rating: Rating, finding: Record, history: list[Record], results: Results) -> str:
    """Compares today's result, as printed, with that of the first snapshot from which this very rating has stood."""
    versions: dict[str, Record] = {}
    for row in history:
        if row["model"] == finding["model"] or not _gives_no_finding(results.models.get(row["model"])):
            versions.setdefault(row["version"], row)
    if "current" not in versions:
        return ""
    now = first = versions.pop("current")
    for row in reversed(versions.values()):
        if row["rating"] != now["rating"]:
            break
        first = row
    was = _printed(first, results)
    if was == _printed(now, results):
        return ""
    return (
        f"The rating of {rating.certainty} certainty is that of version “{first['version']}”, whose result was {was}. "
        "Rate it again, or confirm it with a new “rated_on” in the config."
    )


def _gives_no_finding(model: Model | None) -> bool:
    """A model that is no longer in the config is taken to have given one."""
    return model is not None and bool(model.regressed_on or model.curved)


def _printed(row: Record, results: Results) -> str:
    scale = results.measure_named(row["measure"]).scale_of(row["term"])
    if estimate := wording.interval(*interval_of(row), scale):
        return f"{estimate} from {wording.counted(row['k'], 'study', 'studies')}"
    return "not estimable"


def judgement_text(rating: Rating, domain: str) -> str:
    """`Downgraded one level for imprecision: few events.` Empty if the domain was not judged."""
    judgement = rating.judgements.get(domain)
    if judgement is None:
        return ""
    if judgement.steps:
        verdict = f"{'Upgraded' if judgement.steps > 0 else 'Downgraded'} {_LEVELS_MOVED[abs(judgement.steps)]}"
    else:
        verdict = "No change"
    reason = f": {judgement.reason.rstrip('.')}" if judgement.reason else ""
    return f"{verdict} for {DOMAINS[domain]}{reason}."


def rating_footnotes(rating: Rating) -> Iterator[str]:
    if rating.start == "low":
        yield "The certainty started at low, as for non-randomised studies."
    yield from (judgement_text(rating, domain) for domain, judged in rating.judgements.items() if judged.reason)


def methods_sentences(results: Results) -> Iterator[str]:
    if any(results.table("findings").get("certainty", ())):
        yield (
            "The certainty of the evidence was rated by the authors with GRADE, and the findings were worded by its "
            "level (Santesso et al. 2020)."
        )
