"""Figures that lacked a font are drawn again once one is installed.

Their folder keeps a note of the fonts that there were. Other folders have none, so a new font redraws nothing else.
"""

import os
import platform
from pathlib import Path

from workflow_lib.core.digests import digest_of

NOTE = ".fonts"
# Where Linux, macOS and Windows install fonts. Asking matplotlib would slow a run that has nothing to do.
FONT_FOLDERS = (
    *("/usr/share/fonts", "/usr/local/share/fonts", "$HOME/.local/share/fonts", "$HOME/.fonts"),
    *("/Library/Fonts", "$HOME/Library/Fonts"),
    *("$WINDIR/Fonts", "$LOCALAPPDATA/Microsoft/Windows/Fonts"),
)


def note_of_fonts() -> bytes:
    """A hash of the machine's name, and one of its fonts' names."""
    folders = map(os.path.expandvars, FONT_FOLDERS)
    names = sorted(name for folder in folders for _, _, files in os.walk(folder) for name in files)
    return f"{digest_of(platform.node())} {digest_of(names)}".encode()


def has_new_fonts(folder: Path) -> bool:
    """Never if another machine drew the figures: a cluster's nodes may have other fonts at every run."""
    try:
        machine, _, fonts = (folder / NOTE).read_bytes().partition(b" ")
    except OSError:
        return False
    this_machine, _, fonts_now = note_of_fonts().partition(b" ")
    return machine == this_machine and fonts != fonts_now
