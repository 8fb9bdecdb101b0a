"""The Python API, which `import poolwise` also gives: a table in; estimates, figures and a report out."""

from workflow_lib.api.analysing import analyse, simulate
from workflow_lib.api.result import MetaAnalysis, draw
from workflow_lib.core.faults import InputError
from workflow_lib.core.results import Results

__all__ = ["InputError", "MetaAnalysis", "Results", "analyse", "draw", "simulate"]
