"""Set up .venv with the locked dependencies, then run the example or the tests. It needs Python 3.11 to 3.13.

python3 start.py run  [ARGS]   poolwise run on the example review
python3 start.py test [ARGS]   pytest, without the slow tests unless ARGS has -m "slow or not slow"
python3 start.py install       the set-up alone, with the test and lint tools
"""

# An older Python must be able to read this file, so that it can look for a suitable one.
from __future__ import annotations

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
SCRIPTS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(SCRIPTS / ("python.exe" if os.name == "nt" else "python"))
# As `requires-python` in pyproject.toml, the newest first.
SUPPORTED = ("3.13", "3.12", "3.11")
ON_EVERY_CORE = ["--numprocesses", "auto", "--maxprocesses", "4", "--dist", "worksteal"]
COMMANDS = {
    "run": (".", ["-m", "workflow_lib", "run", "."]),
    "test": (".[test]", ["-m", "pytest", *ON_EVERY_CORE, "-m", "not slow"]),
    "install": (".[test,lint]", ["-m", "workflow_lib", "--version"]),
}


def version_of(python: list[str]) -> str:
    """The version, such as 3.13, of the Python that a command starts; empty if it starts none."""
    question = "import sys; print('%d.%d' % sys.version_info[:2])"
    try:
        return subprocess.run([*python, "-c", question], capture_output=True, text=True).stdout.strip()
    except OSError:
        return ""


def supported_python() -> list[str]:
    """The command of a Python that Poolwise can be installed in: this one, or else one that is on this computer."""
    candidates = [[sys.executable]]
    for version in SUPPORTED:
        candidates += [[f"python{version}"], ["py", f"-{version}"]]
    candidates += [["python3"], ["python"]]
    for python in candidates:
        if version_of(python) in SUPPORTED:
            return python
    sys.exit(
        f"Poolwise needs Python {SUPPORTED[-1]} to {SUPPORTED[0]}. This is {version_of([sys.executable])}, and no other"
        f" was found.\nInstall Python {SUPPORTED[0]} beside it and run this again, or see docs/install.md."
    )


def make_environment() -> None:
    """One that an unsupported Python made, or that has lost its Python, is made anew. One from uv lacks only pip."""
    if version_of([PYTHON]) not in SUPPORTED:
        command = [*supported_python(), "-m", "venv", "--clear", str(ENVIRONMENT)]
    elif not shutil.which("pip", path=SCRIPTS):
        command = [PYTHON, "-m", "ensurepip", "--default-pip"]
    else:
        return
    if subprocess.call(command):
        sys.exit("Python could not make .venv; its messages are above.")


def install(package: str) -> None:
    """Install, unless this environment was made here from the same dependencies."""
    stamp = ENVIRONMENT / "installed.txt"
    inputs = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "requirements.lock"))
    wanted = hashlib.sha256(inputs + bytes(ROOT)).hexdigest() + package
    # Each set of extras includes those before it, and its name starts as theirs do.
    if Path(PYTHON).exists() and stamp.exists() and stamp.read_text().startswith(wanted.removesuffix("]")):
        return
    make_environment()
    print("Installing Poolwise and its dependencies in .venv.", flush=True)
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--constraint", "requirements.lock"]
    if subprocess.call([*pip, "--editable", package], cwd=ROOT):
        sys.exit("The installation failed; pip's messages are above.")
    stamp.write_text(wanted)


def main() -> int:
    if len(sys.argv) < 2 or sys.argv[1] not in COMMANDS:
        sys.exit(__doc__)
    package, command = COMMANDS[sys.argv[1]]
    install(package)
    path = os.pathsep.join([str(SCRIPTS), os.environ.get("PATH", "")])
    return subprocess.call([PYTHON, *command, *sys.argv[2:]], cwd=ROOT, env=os.environ | {"PATH": path})


if __name__ == "__main__":
    sys.exit(main())
