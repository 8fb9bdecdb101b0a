"""The manual's reference is current, and explains everything that it lists."""

import pytest

from tools.reference import FOLDER, pages
from tools.reference.commands import subcommands
from workflow_lib.config.review import Review


def test_the_pages_are_current():
    stale = [path.name for path, text in pages().items() if path.read_text(encoding="utf-8") != text]
    assert stale == [], "Run: python -m tools.reference"


def test_every_key_has_a_description():
    schema = Review.model_json_schema()
    groups = schema["$defs"] | {"Review": schema}
    keys = {f"{name}.{key}": about for name, group in groups.items() for key, about in group["properties"].items()}
    assert [key for key, about in keys.items() if "description" not in about and not key.endswith(".method")] == []


@pytest.mark.parametrize("command", subcommands())
def test_every_argument_has_help(command):
    assert [action.dest for action in subcommands()[command]._actions if not action.help] == []


def test_a_key_shows_the_tightest_of_its_limits_and_its_default():
    assert "| `dpi` | a whole number (at least 72 and at most 1,200) | `300` |" in pages()[FOLDER / "keys.md"]
