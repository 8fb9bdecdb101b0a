"""Hashes of what decides a result: values, code and libraries."""

import hashlib
import json
from functools import cache
from importlib.metadata import PackageNotFoundError, version

from workflow_lib.locations import PACKAGE

_SHARED = ("*.py", "config/*.py", "core/**/*.py", "models/methods/*.py", "pipeline/*.py")
_READERS = ("python-calamine", "xlrd", "pyreadstat", "rdata", "defusedxml")
_LIBRARIES = ("numpy", "scipy", "pandas", "pyarrow", "pandera", "matplotlib", *_READERS)
NUMERICAL_STAGES = ("extraction", "preparation", "effects", "covariance", "models", "diagnostics")


def digest_of(*values: object) -> str:
    return hashlib.sha256(json.dumps(values, default=str).encode()).hexdigest()[:32]


@cache
def versions() -> dict[str, str]:
    def installed(name: str) -> str:
        try:
            return version(name)
        except PackageNotFoundError:
            return "not installed"

    return {name: installed(name) for name in ("poolwise", "snakemake", *_LIBRARIES)}


def code_digest(*packages: str) -> str:
    """The named subpackages, with the modules and libraries that all of them share."""
    return digest_of(versions(), *map(_files_digest, (*_SHARED, *(f"{name}/**/*" for name in packages))))


def numerical_code() -> str:
    """The code behind an estimate, as snapshots record it and comparisons check it."""
    return code_digest(*NUMERICAL_STAGES)


@cache
def _files_digest(pattern: str) -> str:
    digest = hashlib.sha256()
    for path in sorted(PACKAGE.glob(pattern)):
        if "__pycache__" not in path.parts and path.is_file():
            digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()
