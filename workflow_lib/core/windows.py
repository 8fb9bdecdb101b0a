"""What Windows does otherwise with files."""

import sys
import time
from pathlib import Path

ON_WINDOWS = sys.platform == "win32"
# In characters, unless an administrator has allowed long paths.
LONGEST_PATH = 259
# A virus scanner, the search index or OneDrive opens each new file for a moment. These add up to about a second.
_SECONDS_BETWEEN_TRIES = (0.02, 0.1, 0.3, 0.6)


def move(source: Path, target: Path) -> None:
    """Give a file or a folder the target's name. Windows refuses while another program has either of them open."""
    for seconds in _SECONDS_BETWEEN_TRIES if ON_WINDOWS else ():
        try:
            source.replace(target)
            return
        except PermissionError:
            time.sleep(seconds)
    source.replace(target)


def is_too_long(path: str | Path) -> bool:
    return ON_WINDOWS and len(str(Path(path).absolute())) > LONGEST_PATH
