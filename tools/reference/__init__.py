"""The manual's reference, made from the code's own definitions. `python -m tools.reference` writes it."""

from pathlib import Path

from tools.reference import commands, inputs, keys, tables

FOLDER = Path(__file__).parents[2] / "docs" / "reference"
_NOTICE = "<!-- Made by `python -m tools.reference`. Edit the definitions in the code, and not this page. -->"
_PAGES = {"commands.md": commands, "keys.md": keys, "inputs.md": inputs, "tables.md": tables}


def pages() -> dict[Path, str]:
    """The text of each page."""
    return {FOLDER / name: f"{_NOTICE}\n" + "\n\n".join(page.blocks()) + "\n" for name, page in _PAGES.items()}
