"""Meta-analysis from Python.

    import poolwise

    result = poolwise.analyse("trials.xlsx", measure="RR", tau2="DL")
    print(result)
    result.forest().savefig("forest.pdf")

The names come from `workflow_lib.api`, which is imported, with pandas and SciPy, when one of them is first used.
"""

from typing import TYPE_CHECKING

__all__ = ["InputError", "MetaAnalysis", "Results", "analyse", "draw", "simulate"]
__version__: str

if TYPE_CHECKING:
    from workflow_lib.api import InputError, MetaAnalysis, Results, analyse, draw, simulate
else:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            from importlib.metadata import version

            return version("poolwise")
        if name not in __all__:
            raise AttributeError(f"module 'poolwise' has no attribute {name!r}")
        from workflow_lib import api

        return vars(api)[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
