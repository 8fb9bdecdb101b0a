"""Check that each locked package has a wheel for Windows and macOS, so that installing needs no compiler.

Run it after a change to requirements.lock. It needs uv, and asks the package index, so CI leaves it out.
"""

import runpy
import shutil
import subprocess
import sys
from itertools import product
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SYSTEMS = ("x86_64-pc-windows-msvc", "aarch64-apple-darwin", "x86_64-apple-darwin")
# These are published only as source, but are plain Python. Snakemake needs the first, and its `fs` storage the second.
PLAIN_PYTHON = ("connection-pool", "sysrsync")


def problem_on(system: str, python: str) -> str:
    """What uv says if the lock cannot be installed there from wheels; empty if it can."""
    command = ["uv", "pip", "compile", "--quiet", "pyproject.toml", "--all-extras"]
    command += ["--constraints", "requirements.lock", "--only-binary", ":all:"]
    command += ["--python-platform", system, "--python-version", python]
    for name in PLAIN_PYTHON:
        command += ["--no-binary", name]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, encoding="utf-8")
    return done.stderr if done.returncode else ""


def main() -> int:
    if not shutil.which("uv"):
        sys.exit("This needs uv: pip install uv")
    pythons = runpy.run_path(str(ROOT / "start.py"))["SUPPORTED"]
    print(f"Built from source, without a compiler: {', '.join(PLAIN_PYTHON)}.")
    failed = False
    for system, python in product(SYSTEMS, pythons):
        problem = problem_on(system, python)
        print(f"{system}, Python {python}: {problem or 'every other package has a wheel'}", flush=True)
        failed |= bool(problem)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
