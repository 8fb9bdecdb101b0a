"""The datasets that `init` makes of the user's files: their lines in the config, and what it says of them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from workflow_lib.cli.asking import to_do_lines
from workflow_lib.cli.check import describe
from workflow_lib.cli.config_text import comment_lines, setting_lines
from workflow_lib.cli.starting_models import starting_models
from workflow_lib.config.review import Dataset
from workflow_lib.core.faults import Fault, InputError
from workflow_lib.core.file_names import file_names
from workflow_lib.extraction.inference.proposal import Inference, Proposal
from workflow_lib.extraction.inference.questions import Answerer, Interview

SHOWN_FAULTS = 5


@dataclass(frozen=True)
class NewDataset:
    proposal: Proposal
    lines: list[str]

    @property
    def is_ready(self) -> bool:
        return not (self.proposal.faults or self.proposal.draft.open_questions)

    def account(self, name: str) -> Iterator[str]:
        draft, tables = self.proposal.draft, self.proposal.tables
        if tables is None or not self.is_ready:
            yield f"{name}: not ready"
        else:
            yield from (line.removesuffix(" (the config)") for line in describe(name, tables))
            yield from (f"  {key}: {_spoken(draft.settings[key])} ({why})" for key, why in draft.comments.items())
        yield from (f"  {note}" for note in draft.notes)
        yield from (f"  to decide: {question.text}" for question in draft.open_questions)
        yield from (f"  to mend: {text}" for text in _fault_texts(self.proposal.faults))


def new_datasets(files: Mapping[Path, Path], answerer: Answerer, by_hand: bool = False) -> dict[str, NewDataset]:
    """`files` gives, for each file's place in the review, where it is now."""
    stems = [place.stem for place in files]
    datasets = {}
    for place, source in files.items():
        inference = Inference(source, place.as_posix(), by_hand)
        stem = place.stem if stems.count(place.stem) == 1 else place.as_posix()
        for proposal in inference.proposals(Interview(answerer)):
            label = proposal.draft.label
            label = f"{stem} {label}".strip() if len(files) > 1 or not label else label
            while label in datasets:
                label += " again"
            datasets[label] = _written(inference, proposal)
    return {name: _titled(datasets[label], name, label) for label, name in file_names(datasets).items()}


def _titled(dataset: NewDataset, name: str, label: str) -> NewDataset:
    """A sheet's name, such as `Length of stay`, heads its results as it was written, and not as a folder's name."""
    if name == label or not dataset.proposal.draft.label:
        return dataset
    return replace(dataset, lines=[*setting_lines({"title": label}, {}), *dataset.lines])


def _written(inference: Inference, proposal: Proposal) -> NewDataset:
    draft = proposal.draft
    settings, comments = dict(draft.settings), dict(draft.comments)
    if proposal.tables is not None and "type" in settings:
        try:
            settings["models"], comments["models"] = starting_models(proposal.tables, Dataset(**settings))
        except InputError as error:
            proposal = Proposal(draft, faults=error.faults)
    if "columns" in settings:
        study = settings["columns"]["study"]
        settings["columns"] = settings["columns"] | {"study": study[0] if len(study) == 1 else study}
    lines = list(setting_lines(settings, comments))
    if "type" not in settings and proposal.faults:
        lines.append("    # measure: RR  # or OR, RD, IRR, HR, MD, SMD, PROPORTION, RATE")
    lines += [line for note in draft.notes for line in comment_lines(note)]
    lines += [line for text in _fault_texts(proposal.faults) for line in comment_lines(text, "TO DO: ")]
    return NewDataset(proposal, [*lines, *to_do_lines(inference, draft)])


def _fault_texts(faults: Sequence[Fault]) -> list[str]:
    """One fault of each kind: faults are of a kind if they have the same remedy."""
    kinds = defaultdict(list)
    for fault in faults:
        kinds[fault.remedy].append(fault)
    texts = [
        " ".join(str(first).split()) + (f" (And {len(alike):,} more like it.)" if alike else "")
        for first, *alike in list(kinds.values())[:SHOWN_FAULTS]
    ]
    return [*texts, "poolwise check lists more faults."] if len(kinds) > SHOWN_FAULTS else texts


def _spoken(value: object) -> str:
    return ", ".join(value) if isinstance(value, list | dict) else str(value)
