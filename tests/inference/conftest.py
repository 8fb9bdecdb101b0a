import pytest

from workflow_lib.extraction.inference.proposal import Inference
from workflow_lib.extraction.inference.questions import Interview


def answered(path, *answers, by_hand=False):
    """A file's proposals. Each answer is a part of the option to choose, and there must be one for each question."""
    waiting = list(answers)

    def answer(question):
        assert waiting, f"a needless question: {question}"
        wanted = waiting.pop(0)
        return next(place for place, option in enumerate(question.options) if wanted in option)

    proposals = Inference(path, path.name, by_hand).proposals(Interview(answer))
    assert not waiting and [proposal.faults for proposal in proposals if proposal.faults] == []
    return proposals


def unanswered(folder, text, default=None):
    """The one proposal for this text, faults and all. Questions stay open, or each gets the option at `default`."""
    (path := folder / "t.csv").write_text(text, encoding="utf-8")
    (proposal,) = Inference(path, path.name).proposals(Interview(lambda question: default))
    return proposal


@pytest.fixture
def proposed(tmp_path):
    """The one proposal for a file with this text."""

    def proposal(text, *answers, by_hand=False):
        (path := tmp_path / "t.csv").write_text(text, encoding="utf-8")
        (only,) = answered(path, *answers, by_hand=by_hand)
        return only

    return proposal
