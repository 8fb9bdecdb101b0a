"""Snakemake expects to run once in a process. This clears away what a run leaves there, and changes no run."""

import inspect
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def without_leftovers() -> Iterator[None]:
    from snakemake import workflow

    threads, names = set(threading.enumerate()), dict(vars(workflow))
    try:
        yield
    finally:
        _cancel_timers(set(threading.enumerate()) - threads)
        _forget_records()
        # A Snakefile runs among this module's own names. The next workflow would copy them, and so keep this one.
        for name in vars(workflow).keys() - names.keys():
            delattr(workflow, name)
        vars(workflow).update(names)


def _cancel_timers(threads: set[threading.Thread]) -> None:
    """A timer of one second is set whenever jobs start, and Python would wait for the last before it exits."""
    for thread in threads:
        if isinstance(thread, threading.Timer):
            thread.cancel()


def _forget_records() -> None:
    """The records of jobs are cached in their class, which would keep up to 128 finished workflows in memory."""
    from snakemake.persistence.file import FilePersistence

    for _, member in inspect.getmembers(FilePersistence):
        function: Any = member.fget if isinstance(member, property) else member
        if "cache_clear" in dir(function):
            function.cache_clear()
