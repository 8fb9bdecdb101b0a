"""From the labels of outcomes, treatments and studies to the model's design, and the studies that cannot enter it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.numerics.groups import Bools, Floats, Groups, Ints, Texts
from workflow_lib.models.multivariate.blocks import Blocks
from workflow_lib.models.multivariate.likelihood import inverse_root
from workflow_lib.models.summary import no_notes


def numbered(groups: Groups, labels: pd.Series | Texts) -> tuple[Ints, Groups, Texts]:
    """The distinct labels of each group, in alphabetical order: each row's, their groups, and their texts."""
    codes, texts = pd.factorize(np.asarray(labels, dtype=object))
    order = sorted(range(len(texts)), key=lambda at: (str(texts[at]).casefold(), texts[at]))
    keys, index = np.unique(groups.index * len(texts) + np.argsort(order)[codes], return_inverse=True)
    owner, rank = np.divmod(keys, max(len(texts), 1))
    return index, Groups.from_index(owner, len(groups)), texts[order][rank]


def by_count(evidence: Evidence, counts: Ints) -> Iterator[tuple[int, Evidence]]:
    """The analyses that have the same number of outcomes, or of treatments, are fitted together."""
    for count in np.unique(counts).tolist():
        yield count, evidence.only(counts == count)


def first_named(groups: Groups, marked: Bools, studies: Texts, wording: str) -> Texts:
    """For each analysis, a reason that names its first marked row's study; empty if none is marked."""
    reasons = no_notes(len(groups))
    for row in np.flatnonzero(marked)[::-1]:
        reasons[groups.index[row]] = wording.format(study=studies[row])
    return reasons


def impossible(sampling: Blocks) -> Bools:
    """The rows of the blocks that are not positive definite."""
    marked = np.zeros(sum(at.size for at in sampling.rows), dtype=bool)
    for at, matrices in sampling:
        marked[at] = np.isnan(inverse_root(matrices)[1])[:, None]
    return marked


def crossed(indicators: Floats, moderators: Floats) -> Floats:
    """A design in which each outcome or treatment has its own intercept and slopes; the intercepts come first."""
    return (moderators[:, :, None] * indicators[:, None, :]).reshape(len(indicators), -1)


def crossed_terms(noun: str, names: Texts, moderators: list[str]) -> Texts:
    """The terms of `crossed`, (analyses, terms), given each analysis's names and the terms of the plain design."""
    return np.hstack(["effect[" + names + "]", *(f"{noun}[" + names + f"]:{term}" for term in moderators[1:])])
