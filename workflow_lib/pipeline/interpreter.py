"""How the command's processes collect garbage, take memory and use threads. No number depends on any of it."""

import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType

# Seven times the default of Python 3.11. Many more, and finished figures, which are cycles, would pile up in memory.
OBJECTS_BETWEEN_COLLECTIONS = 5000
# A worker's result comes through a pipe in many pieces, and each waits this long for a busy job to give way.
SECONDS_BETWEEN_THREADS = 0.001
# Once glibc has seen a block of this size freed, it keeps smaller ones for reuse, and so spares the fits' working
# arrays a fault on every page. It is just under the most that glibc heeds, and is never touched.
BYTES_KEPT_FOR_REUSE = 30 << 20


def tune() -> None:
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    sys.setswitchinterval(SECONDS_BETWEEN_THREADS)
    # Arrow's own allocator cannot reuse what NumPy has freed, so a large run's tables would take more time and memory.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    # Cores are shared out by analysis. OpenBLAS's own threads would only spin beside them, from NumPy's import on.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    bytes(BYTES_KEPT_FOR_REUSE)


def load(module: str) -> ModuleType:
    """Import a module, and keep all that then exists from the collector. That is done once, so nothing piles up."""
    if module in sys.modules or not gc.isenabled():
        return import_module(module)
    gc.disable()
    try:
        return import_module(module)
    finally:
        gc.freeze()
        gc.enable()


def load_all(modules: Sequence[str]) -> None:
    for module in modules:
        load(module)
