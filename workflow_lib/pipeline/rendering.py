"""Draw analyses on all free cores. Where there are few analyses, each one's figures are dealt out in portions."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import ceil
from typing import NamedTuple

from workflow_lib.core.results import Results
from workflow_lib.pipeline import interpreter, workers

# With this many tasks for each core, the cores finish close together.
TASKS_A_CORE = 4
# Most analyses have about five figures, and every portion works out again what they have in common.
MOST_PORTIONS = 4
# Fewer analyses are drawn in less time than a new worker takes to start.
ANALYSES_WORTH_A_WORKER = 4


class Rendered(NamedTuple):
    """A figure as the bytes of each format. `order` is its place among those of its analysis."""

    order: int
    name: str
    title: str
    caption: str
    files: dict[str, bytes]
    warnings: list[str]


class Figures(NamedTuple):
    """Figures of one analysis. A caution is the name of one that is missing, and the reason."""

    analysis: str
    rendered: list[Rendered]
    cautions: Sequence[tuple[str, str]]


def render_analyses(analyses: Sequence[Results]) -> Iterator[Figures]:
    """All the figures of each analysis, as it is finished."""
    count = _portions(len(analyses), workers.usable_cores())
    tasks = [(results, (index, count)) for results in analyses for index in range(count)]
    unfinished = defaultdict(list)
    for portion in workers.share(_render_portion, tasks, worth_sharing=ANALYSES_WORTH_A_WORKER * count):
        unfinished[portion.analysis].append(portion)
        if len(unfinished[portion.analysis]) == count:
            rendered = [figure for part in unfinished.pop(portion.analysis) for figure in part.rendered]
            yield portion._replace(rendered=sorted(rendered, key=lambda figure: figure.order))


def _portions(analyses: int, cores: int) -> int:
    if cores == 1 or analyses == 0:
        return 1
    return min(ceil(TASKS_A_CORE * cores / analyses), MOST_PORTIONS)


def _render_portion(task: tuple[Results, tuple[int, int]]) -> Figures:
    interpreter.load("workflow_lib.figures.stage")
    from workflow_lib.figures import stage

    results, share = task
    rendered = []
    for drawn in stage.draw(results, share):
        files: dict[str, bytes] = {form: drawn.file(form) for form in results.settings.figures.formats}
        rendered.append(Rendered(drawn.order, drawn.name, drawn.title, drawn.caption, files, drawn.warnings))
    return Figures(results.analyses[0], rendered, stage.cautions(results))
