"""Risk-of-bias judgements, read from the columns that RevMan, robvis and the RoB 2 Excel tool give them in."""

import re
import unicodedata
from dataclasses import dataclass, replace
from enum import Enum

import pandas as pd


class Judgement(Enum):
    """In the order of a figure's key."""

    LOW = "Low"
    MODERATE = "Moderate"
    SOME_CONCERNS = "Some concerns"
    UNCLEAR = "Unclear"
    HIGH = "High"
    SERIOUS = "Serious"
    VERY_HIGH = "Very high"
    CRITICAL = "Critical"
    NO_INFORMATION = "No information"
    NOT_APPLICABLE = "Not applicable"
    OTHER = "Other wording"
    NOT_ASSESSED = "Not assessed"

    @property
    def label(self) -> str:
        return self.value

    @property
    def is_high(self) -> bool:
        return self in (Judgement.HIGH, Judgement.SERIOUS, Judgement.VERY_HIGH, Judgement.CRITICAL)

    @property
    def is_made(self) -> bool:
        return self not in (Judgement.NOT_APPLICABLE, Judgement.OTHER, Judgement.NOT_ASSESSED)


OVERALL = "Overall"
ROB_2, ROBINS_I = "RoB 2", "ROBINS-I (2016)"
_DOMAINS = {
    ROB_2: {
        "D1": "Randomisation process",
        "D1a": "Randomisation process",
        "D1b": "Timing of identification or recruitment",
        "DS": "Period and carry-over effects",
        "D2": "Deviations from intended interventions",
        "D3": "Missing outcome data",
        "D4": "Measurement of the outcome",
        "D5": "Selection of the reported result",
    },
    ROBINS_I: {
        "D1": "Confounding",
        "D2": "Selection of participants",
        "D3": "Classification of interventions",
        "D4": "Deviations from intended interventions",
        "D5": "Missing data",
        "D6": "Measurement of outcomes",
        "D7": "Selection of the reported result",
    },
}
_ONLY_IN_ROBINS_I = {Judgement.MODERATE, Judgement.SERIOUS, Judgement.CRITICAL}
_SPELLINGS = {one.label.casefold(): one for one in Judgement} | {
    "": Judgement.NOT_ASSESSED,
    "+": Judgement.LOW,
    "?": Judgement.UNCLEAR,
    "!": Judgement.SOME_CONCERNS,
    "-": Judgement.HIGH,
    "x": Judgement.HIGH,
    "some": Judgement.SOME_CONCERNS,
    "some concern": Judgement.SOME_CONCERNS,
    "ni": Judgement.NO_INFORMATION,
    "no info": Judgement.NO_INFORMATION,
    "na": Judgement.NOT_APPLICABLE,
    "n/a": Judgement.NOT_APPLICABLE,
}
# robvis marks high risk with a cross, and then a minus is the middle judgement, and an exclamation mark the worst.
_BESIDE_CROSSES = {"-": Judgement.SOME_CONCERNS, "!": Judgement.CRITICAL}

_TOOL = r"(?:rob2(?: 0)?|rob|robins(?: [ie])?|risk of bias)"
_PREFIXED = re.compile(rf"{_TOOL}(?: (?P<rest>.*))?", re.IGNORECASE)
_NUMBERED = re.compile(r"(?:d|domain ?)(?P<number>\d[ab]?|s)(?: (?P<name>.*))?", re.IGNORECASE)
_ASSESSORS = re.compile(r"(?P<number>\d[ab]?|s) 0 assessor s judge?ment", re.IGNORECASE)
_OVERALL = re.compile(rf"(?:assessor s )?overall(?: {_TOOL}| bias| risk)?(?: judge?ment)?", re.IGNORECASE)
# The domains of RoB 1, RoB 2 and ROBINS-I by name. The RoB 2 Excel tool spells one of them "Mising".
_NAMED = re.compile(
    r"\bbias\b|randomi[sz]ation|deviations? from|miss?ing (outcome )?data|measurement of|selection of|confounding"
    r"|classification of|sequence generation|allocation concealment|blinding|incomplete outcome|selective reporting",
    re.IGNORECASE,
)
# The RoB 2 tool's proposals, which the assessor may overrule, and QUADAS-2's concerns that are not about bias.
_BESIDE_A_JUDGEMENT = re.compile(r"\b(algorithm|applicability)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Domain:
    """`code` is `D1` or `Overall`; `name` may be empty; `judged` has a judgement for each row."""

    column: str
    code: str
    name: str
    judged: tuple[Judgement, ...] = ()

    @property
    def label(self) -> str:
        return f"{self.code} {self.name}".strip()


@dataclass(frozen=True)
class Assessment:
    """`named_after` is the tool whose names were given to domains that the sheet only numbers."""

    domains: list[Domain]
    overall: Domain | None
    named_after: str
    unread: list[str]

    @property
    def columns(self) -> list[Domain]:
        return [*self.domains, self.overall] if self.overall else self.domains

    def high_risk(self) -> list[bool | None]:
        """For each row, whether it is at high risk overall, or failing that in any domain; None if it is not judged."""
        rows = zip(*(domain.judged for domain in self.columns), strict=True)
        return [row[-1].is_high if self.overall and row[-1].is_made else _any_high(row) for row in rows]


def _any_high(judged: tuple[Judgement, ...]) -> bool | None:
    """Wording that is not known could mean a high risk."""
    if any(one.is_high for one in judged):
        return True
    return False if any(one.is_made for one in judged) and Judgement.OTHER not in judged else None


def assessment(rows: pd.DataFrame) -> Assessment | None:
    """None if no column holds judgements."""
    headed = [domain for column in rows.columns if (domain := _domain_of(column))]
    texts = {domain.column: [_plain(cell) for cell in rows[domain.column].tolist()] for domain in headed}
    found = [domain for domain in headed if _holds_judgements(domain.column, texts[domain.column])]
    # A lone column called Overall could rate anything.
    if not found or [_words(domain.column).casefold() for domain in found] == ["overall"]:
        return None
    texts = _filled_within_studies({domain.column: texts[domain.column] for domain in found}, rows)
    given = {text for column in texts.values() for text in column}
    spellings = _SPELLINGS | _BESIDE_CROSSES if "x" in given else _SPELLINGS
    found = [
        replace(domain, judged=tuple(spellings.get(text, Judgement.OTHER) for text in texts[domain.column]))
        for domain in found
    ]
    domains, tool = _named(_numbered([domain for domain in found if domain.code != OVERALL]))
    overall = _merged([domain for domain in found if domain.code == OVERALL])
    return Assessment(domains, overall, tool, sorted(given - spellings.keys()))


def _words(header: str) -> str:
    """Without the signs that stand for spaces in a column's name, such as R's dots."""
    header = re.sub(r"(?i)\bRoB 2", "RoB2", header)  # The tool, unlike the second of rob_1, rob_2 and rob_3.
    return " ".join(re.sub(r"[_.:'’–—-]", " ", header).split())


def _domain_of(column: str) -> Domain | None:
    words = _words(column)
    prefixed = _PREFIXED.fullmatch(words)
    if prefixed:
        words = prefixed["rest"] or OVERALL
    if _BESIDE_A_JUDGEMENT.search(words):
        return None
    if _OVERALL.fullmatch(words):
        return Domain(column, OVERALL, "")
    if numbered := _NUMBERED.fullmatch(f"D{words}" if prefixed and words[0].isdigit() else words):
        return Domain(column, _code(numbered["number"]), _as_heading(numbered["name"] or ""))
    if numbered := _ASSESSORS.fullmatch(words):
        return Domain(column, _code(numbered["number"]), "")
    return Domain(column, "", _as_heading(words)) if prefixed or _NAMED.search(words) else None


def _code(number: str) -> str:
    return "D" + number.capitalize()


def _as_heading(words: str) -> str:
    return (words[:1].upper() + words[1:]).replace("Mising", "Missing")


def _plain(cell: object) -> str:
    if not isinstance(cell, str):
        return "" if pd.isna(cell) else str(cell)
    text = unicodedata.normalize("NFKC", cell).casefold().translate(str.maketrans("−–×_", "--x "))
    text = " ".join(text.split()).rstrip(".")
    # ROBINS-I and ROBINS-E qualify a low risk: "Low, except for concerns about uncontrolled confounding".
    return re.sub(r",? except for .*", "", text).removesuffix(" of bias").removesuffix(" risk")


def _holds_judgements(column: str, texts: list[str]) -> bool:
    """One judgement is enough under a header that names the tool. Any other header needs half of its cells to be."""
    filled = [text for text in texts if text]
    made = sum(_SPELLINGS.get(text, Judgement.OTHER).is_made for text in filled)
    return made > 0 and (bool(_PREFIXED.fullmatch(_words(column))) or 2 * made >= len(filled))


def _filled_within_studies(texts: dict[str, list[str]], rows: pd.DataFrame) -> dict[str, list[str]]:
    """A study of several rows is often judged on one of them. Its blank rows take the first such row's judgements."""
    studies = list(zip(rows["analysis"].tolist(), rows["study"].tolist(), strict=True))
    by_row = list(zip(*texts.values(), strict=True))
    first = {study: row for study, row in zip(studies[::-1], by_row[::-1], strict=True) if any(row)}
    filled = [row if any(row) else first.get(study, row) for study, row in zip(studies, by_row, strict=True)]
    return dict(zip(texts, map(list, zip(*filled, strict=True)), strict=True))


def _merged(overall: list[Domain]) -> Domain | None:
    """A review of trials and of other studies has an overall column for each tool, and fills one for each study."""
    if not overall:
        return None
    by_row = zip(*(domain.judged for domain in overall), strict=True)
    return replace(overall[0], judged=tuple(next((one for one in row if one.is_made), row[0]) for row in by_row))


def _numbered(domains: list[Domain]) -> list[Domain]:
    """The sheet's own numbers if each domain has one of its own, and otherwise numbers in the sheet's order."""
    codes = {domain.code for domain in domains} - {""}
    if len(codes) == len(domains):
        # The crossover form of RoB 2 puts its own domain after the first.
        return sorted(domains, key=lambda domain: domain.code.replace("DS", "D1s"))
    return [
        replace(domain, code=f"D{number}", name=_as_heading(_words(domain.column)) if domain.code else domain.name)
        for number, domain in enumerate(domains, start=1)
    ]


def _named(domains: list[Domain]) -> tuple[list[Domain], str]:
    """Domains that have only numbers get a tool's names, if both the numbers and the judgements are that tool's."""
    if any(domain.name for domain in domains):
        return domains, ""
    codes, made = {domain.code for domain in domains}, {one for domain in domains for one in domain.judged}
    robins = bool(made & _ONLY_IN_ROBINS_I) or any("robins" in domain.column.casefold() for domain in domains)
    if robins and codes == _DOMAINS[ROBINS_I].keys() and not made & {Judgement.SOME_CONCERNS, Judgement.VERY_HIGH}:
        tool = ROBINS_I
    elif not robins and codes - {"D1a", "D1b", "DS", "D1"} == {"D2", "D3", "D4", "D5"} and codes & {"D1", "D1a"}:
        tool = ROB_2
    else:
        return domains, ""
    return [replace(domain, name=_DOMAINS[tool][domain.code]) for domain in domains], tool
