"""The manual's reference is current, and explains everything that it lists."""

from tools.reference import pages


def test_the_pages_are_current():
    stale = [path.name for path, text in pages().items() if path.read_text(encoding="utf-8") != text]
    assert stale == [], "Run: python -m tools.reference"
