"""What a step says of its own work, as records. Later steps read the code and the facts, never the English."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum, StrEnum
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from workflow_lib.core.tables import Tables, says, stack

if TYPE_CHECKING:
    import pandas as pd

KEYS = ["analysis", "model", "study"]
COLUMNS = [*KEYS, "code", "weight", "facts", "message"]
_WARNING_COLUMNS = ["analysis", "study", "check", "message"]


class Weight(StrEnum):
    """How much a reader needs to see a remark."""

    RECORD = "record"  # What was done, for the methods text.
    NOTE = "note"  # It belongs beside the number that it concerns; about a study, it is a forest plot's footnote.
    CAVEAT = "caveat"  # It could change a reader's conclusion, and so stands beside the headline.
    WARNING = "warning"  # The author should look; it is in `warnings` and on the terminal.


class Topic(IntEnum):
    """The parts of the methods text, in their order."""

    DATA = 1
    MODELS = 2
    DIAGNOSTICS = 3


@dataclass(frozen=True)
class Remark:
    """Something that a step can say.

    code: its lasting name.
    wording: a template for `str.format`, or a function; either takes the facts by name.
    check: a warning's name in the table `warnings`, where several codes share one.
    methods: what the methods text says, once, if the remark was made at all: a sentence, or a function that makes
        one from the remark's rows as `among` gives them.
    topic: the part of the methods text in which that sentence stands.
    references: for each citation in that sentence, such as "Wan et al. 2014", its full reference.
    """

    code: str
    weight: Weight
    wording: str | Callable[..., str]
    check: str = ""
    methods: str | Callable[[pd.DataFrame], str] = ""
    topic: Topic = Topic.DATA
    references: Mapping[str, str] = field(default_factory=dict, compare=False)

    def __post_init__(self) -> None:
        if REMARKS.setdefault(self.code, self) is not self:
            raise ValueError(f"Two remarks have the code {self.code}.")

    def text(self, **facts: Any) -> str:
        return self.wording.format(**facts) if isinstance(self.wording, str) else self.wording(**facts)

    def record(self, analysis: str = "", study: str = "", /, **facts: Any) -> tuple[str, ...]:
        """One row of the table `remarks`."""
        stored = json.dumps(facts, ensure_ascii=False, default=_plain) if facts else "{}"
        return analysis, "", study, self.code, self.weight.value, stored, self.text(**facts)

    def about(self, keys: pd.DataFrame, where: Any = True, /, **facts: Any) -> pd.DataFrame:
        """Rows of `remarks` for those of `keys` (`analysis`, and perhaps `study`) that a mask marks.

        A fact that is an array has a value for each row of `keys`; any other is common to them.
        """
        import pandas as pd

        at = np.flatnonzero(np.broadcast_to(where, len(keys)))
        if not len(at):
            return remarks_table([])
        own = {name: np.asarray(fact)[at].tolist() for name, fact in facts.items() if _is_array(fact)}
        analyses = keys["analysis"].take(at).tolist()
        studies = keys["study"].take(at).tolist() if "study" in keys else [""] * len(at)
        if not own:  # The same words serve every row, of which a large review has thousands.
            once = dict(zip(COLUMNS, self.record(**facts), strict=True))
            return pd.DataFrame(once | {"analysis": analyses, "study": studies}, dtype=str)
        return remarks_table(
            self.record(analyses[i], studies[i], **(facts | {name: values[i] for name, values in own.items()}))
            for i in range(len(at))
        )

    def methods_sentence(self, remarks: pd.DataFrame) -> str:
        """Its sentence for the methods text, given a `remarks` table; empty if it has none or was never made."""
        if not self.methods or not len(made := self.among(remarks)):
            return ""
        return self.methods if isinstance(self.methods, str) else self.methods(made)

    def among(self, remarks: pd.DataFrame) -> pd.DataFrame:
        """This remark's rows of a `remarks` table: their keys, and a column for each fact."""
        import pandas as pd

        if not len(remarks) or not (made := says(remarks, "code", self.code)).any():
            return _texts_table([], KEYS)
        rows = remarks[made]
        facts = pd.DataFrame([json.loads(text) for text in rows["facts"]], index=rows.index)
        return rows[KEYS].join(facts.drop(columns=KEYS, errors="ignore"))


# Each remark that has been defined, by code.
REMARKS: dict[str, Remark] = {}


def remarks_table(records: Iterable[tuple[str, ...]]) -> pd.DataFrame:
    return _texts_table(list(records), COLUMNS)


def _texts_table(rows: list[tuple[str, ...]], columns: list[str]) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(rows, columns=columns, dtype=str) if rows else _empty_table(*columns).copy(deep=False)


@cache
def _empty_table(*columns: str) -> pd.DataFrame:
    """Most steps have nothing to say, and an empty frame is ten times quicker to copy than to make."""
    import pandas as pd

    return pd.DataFrame([], columns=list(columns), dtype=str)


def remarked(*frames: pd.DataFrame) -> Tables:
    """A step's tables `remarks` and `warnings`. The warnings are the remarks of that weight."""
    remarks = stack(frames) if frames else remarks_table([])
    return {"remarks": remarks, "warnings": _texts_table(_warnings_among(remarks), _WARNING_COLUMNS)}


def _warnings_among(remarks: pd.DataFrame) -> list[tuple[str, ...]]:
    if not len(remarks) or not (warned := says(remarks, "weight", Weight.WARNING.value)).any():
        return []
    cells = (remarks[name].array[warned].tolist() for name in ("analysis", "study", "code", "message"))
    return [
        (analysis, study, REMARKS[code].check or code, message)
        for analysis, study, code, message in zip(*cells, strict=True)
    ]


def _is_array(fact: Any) -> bool:
    import pandas as pd

    return isinstance(fact, np.ndarray | pd.Series | pd.Index) and np.ndim(fact) > 0


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else str(value)
