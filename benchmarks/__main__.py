"""Run the benchmarks: python -m benchmarks [--write] [AREA...]

They need R with metafor, and the Cochrane case in ../shared. --write puts the results in docs/benchmarks.md.
"""

import argparse
import os
import platform
import subprocess
import time
from datetime import date
from importlib import import_module

from benchmarks.harness import ROOT, Measurement
from workflow_lib.core.wording import number

AREAS = (
    "everyday",
    "notebook",
    "pipeline",
    "runs",
    "pooling",
    "glmm",
    "multivariate",
    "accuracy",
    "bayes",
    "dose",
    "simulation",
    "scale",
)
PAGE = ROOT / "docs" / "benchmarks.md"
HEADER = "| Work | Poolwise | Peer | Peer's time | Ratio | Notes |\n|---|--:|---|--:|--:|---|"


def duration(seconds: float) -> str:
    unit, scale = next(
        pair for pair in (("s", 1), ("ms", 1e3), ("µs", 1e6)) if seconds * pair[1] >= 1 or pair[0] == "µs"
    )
    return f"{number(seconds * scale)} {unit}"


def row(m: Measurement) -> str:
    return f"| {m.name} | {duration(m.ours)} | {m.peer_name} | {duration(m.peer)} | {number(m.ratio)} | {m.note} |"


def machine() -> str:
    metafor = subprocess.run(
        ["Rscript", "-e", 'cat(format(packageVersion("metafor")))'], capture_output=True, text=True
    )
    system = f"{os.cpu_count()} cores, {platform.system()} {platform.machine()}, Python {platform.python_version()}"
    return f"Measured on {date.today()}: {system}, metafor {metafor.stdout}."


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("areas", nargs="*", metavar="AREA", help=", ".join(AREAS))
    parser.add_argument("--write", action="store_true")
    options = parser.parse_args()
    for area in options.areas or AREAS:
        start = time.perf_counter()
        table = "\n".join([HEADER, *map(row, import_module(f"benchmarks.{area}").run())])
        print(f"\n{area}, in {time.perf_counter() - start:.0f} s\n{table}", flush=True)
        if options.write:
            page = PAGE.read_text(encoding="utf-8")
            for name, text in ((area, table), ("machine", machine())):
                before, marker, rest = page.partition(f"<!-- {name} -->\n")
                page = f"{before}{marker}{text}\n{rest[rest.index('<!-- end -->') :]}"
            PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
