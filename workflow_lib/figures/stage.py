"""Draw every figure that applies to one analysis."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial

from workflow_lib.core.faults import InputError
from workflow_lib.core.results import Results
from workflow_lib.effects.stage import compute_effects
from workflow_lib.figures import accounting, accuracy, bayes, diagnostics, dose, network, simulation
from workflow_lib.figures.drawn import Drawn, pages
from workflow_lib.figures.forest import forest_kinds
from workflow_lib.figures.forest_columns import NO_JUDGEMENTS
from workflow_lib.figures.judgements import assessment
from workflow_lib.figures.labels import under_model
from workflow_lib.figures.render import render
from workflow_lib.figures.risk_of_bias import risk_of_bias
from workflow_lib.figures.sheet import column_faults
from workflow_lib.figures.style import FigureKind
from workflow_lib.figures.versions import versions
from workflow_lib.models.variants import measure_for

__all__ = ["Drawn", "cautions", "draw", "pages", "render"]

# Every kind but the forest plots, in the order in which they are shown.
FIGURES = (
    *accuracy.FIGURES,
    *dose.FIGURES,
    *network.FIGURES,
    *diagnostics.FIGURES,
    *bayes.FIGURES,
    *simulation.FIGURES,
    FigureKind(
        "risk_of_bias",
        "Risk of bias",
        "The judgements in the data for each study and domain, and each domain's share of the studies, unweighted.",
        risk_of_bias,
    ),
    FigureKind("versions", "The estimate across versions", "The estimate in each snapshot, and now.", versions),
)
_OF_A_FIT = (*dose.FIGURES, *diagnostics.FIGURES, *bayes.FIGURES)


def draw(results: Results, share: tuple[int, int] = (0, 1)) -> Iterator[Drawn]:
    """The figures of the one analysis in `results`. One that is drawn for each model has the model in its name.

    `share` is an index and a count, for processes that divide the kinds among them; `Drawn.order` puts them back.
    """
    if faults := column_faults(results.name, results.settings.figures, results.rows):
        raise InputError(faults)
    wanted, (index, count) = results.settings.figures.kinds, share
    forests = list(forest_kinds(results)) if wanted is None or "forest" in wanted else []
    others = [kind for kind in FIGURES if wanted is None or kind.name in wanted]
    left_out = cache(partial(accounting.left_out_of, results))
    for order, kind in list(enumerate([*forests, *others]))[index::count]:
        if kind in forests:
            found = pages(
                kind.name, kind.title, kind.caption, partial(kind.function, results, ""), results.settings.figures
            )
        else:
            found = list(_of_kind(results, kind, left_out))
        yield from (replace(drawn, order=order) for drawn in found)


def cautions(results: Results) -> list[tuple[str, str]]:
    """Each kind that was asked for and is missing for a reason that the author could mend, with that reason."""
    asked = "risk_of_bias" in (results.settings.figures.kinds or ())
    if asked and assessment(results.rows[results.rows["excluded"] == ""]) is None:
        return [("risk_of_bias", NO_JUDGEMENTS)]
    return []


def _as_pooled_by(results: Results, model: str) -> Results:
    """With the studies' estimates on the model's own scale: a count model's is the logit, whatever `transform` says."""
    measure = measure_for(results.models[model], results.measure)
    if measure == results.measure:
        return results
    return replace(results, rows=compute_effects(results.rows.assign(measure=measure), results.settings))


def _of_kind(results: Results, kind: FigureKind, left_out: Callable[[str], str]) -> Iterator[Drawn]:
    """A figure of a fit says what that fit left out."""
    for model, method in results.models.items():
        if kind.needs and kind.needs not in method.tables:
            continue
        name, title = (
            (f"{kind.name}_{model}", f"{kind.title} ({model})") if kind.each_model else (kind.name, kind.title)
        )
        make = partial(kind.function, _as_pooled_by(results, model), model)
        found = pages(name, title, kind.caption, make, results.settings.figures)
        if found and kind in _OF_A_FIT and (sentence := left_out(model)):
            found = [replace(drawn, caption=f"{kind.caption} {under_model(model, sentence)}") for drawn in found]
        yield from found
        if found and not kind.each_model:
            return
