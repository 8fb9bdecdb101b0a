"""Output tables as tables of the manuscript. Each gathers its rows from every analysis, under a band for each."""

import math
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import NamedTuple

from workflow_lib.core import wording
from workflow_lib.core.moderators import splines
from workflow_lib.core.outcome_names import part_of
from workflow_lib.core.scales import IDENTITY, Scale
from workflow_lib.figures import labels
from workflow_lib.figures.labels import Record, interval_of, text_of, value_of
from workflow_lib.manuscript.analyses import Analysis
from workflow_lib.manuscript.content import Band, Cell, Row, Table
from workflow_lib.models.methods import Model
from workflow_lib.models.methods.multivariate import Multilevel
from workflow_lib.models.methods.phrases import ESTIMATORS
from workflow_lib.models.methods.selection import BiasAdjusted
from workflow_lib.models.methods.terms import intercept_name, is_intercept
from workflow_lib.report.summary_table import Footnotes

# The choices of a sensitivity analysis that put another method in the model's place.
_OTHER_METHODS = ("method", "publication_bias")
_ESTIMATE = "Estimate ({})"
_VARIANCE = replace(IDENTITY, text=lambda value, decimals: wording.number(value), null=None)
_STATUSES = {"failed": "Fit failed", "not_estimable": "Not estimable"}


class _Line(NamedTuple):
    """A row of an output table. `usual` is the name of the interval that the table's headings give."""

    analysis: Analysis
    row: Record
    usual: str = ""

    @property
    def model(self) -> Model:
        return self.analysis.results.models[self.row["model"]]

    @property
    def interval_name(self) -> str:
        """An alternative method has a confidence interval, at the dataset's level, whatever the model has."""
        results = self.analysis.results
        if text_of(self.row, "choice") in _OTHER_METHODS:
            return wording.interval_name(results.settings.level)
        # Only some tables repeat the level that a RevMan file records.
        has_level = not math.isnan(value_of(self.row, "level"))
        return labels.interval_name(
            results, self.model, self.row if has_level else self.analysis.fits[self.row["model"]]
        )

    @property
    def unusual_interval(self) -> str:
        return "" if self.interval_name == self.usual else self.interval_name

    def scale(self, term: str) -> Scale:
        results = self.analysis.results
        return results.measure_named(text_of(self.row, "measure") or results.measure).scale_of(term)


# The text of a line's cell.
Column = Callable[[_Line], str]


def _text(name: str) -> Column:
    return lambda line: text_of(line.row, name)


def _number(name: str, printed: Callable[[float], str] = wording.number) -> Column:
    return lambda line: "" if math.isnan(value := value_of(line.row, name)) else printed(value)


def _p(name: str = "p") -> Column:
    return _number(name, wording.p_in_table)


def _estimate(prefix: str = "", term: str | None = None) -> Column:
    """On the scale of the row's own term, unless another is given."""

    def column(line: _Line) -> str:
        scale = line.scale(text_of(line.row, "term") if term is None else term)
        effect, lower, upper = interval_of(line.row, prefix)
        if status := _STATUSES.get(text_of(line.row, "status")):
            limit = wording.limits(lower, upper, scale)
            return f"{status} ({limit})" if limit else status
        return wording.interval(effect, lower, upper, scale, name=line.unusual_interval)

    return column


def _predicted(line: _Line) -> str:
    if labels.study_count(line.row) < labels.FEWEST_TO_PREDICT:
        return ""
    _, lower, upper = interval_of(line.row, "predicted_")
    return wording.limits(lower, upper, line.scale(text_of(line.row, "term")))


def _studies(line: _Line) -> str:
    """`k` counts estimates, where a study can have several."""
    k, used = value_of(line.row, "k"), line.analysis.used
    if k == 0:
        return "No usable study"
    if not math.isnan(value_of(line.row, "k_studies")):
        return labels.size_text(line.row)
    if math.isnan(k):
        return ""
    results = line.analysis.results
    are_rows = not (results.table_kind.several_rows or line.model.joint) and used["study"].duplicated().any()
    return wording.counted(k, "estimate") if are_rows else wording.counted(k, "study", "studies")


def _model(line: _Line) -> str:
    return f"{line.row['model']}: {line.model.full_label(line.row)}"


def _term(line: _Line) -> str:
    """A network's terms, with moderators or without, are all against its reference."""
    name, against = _name_of_term(line), text_of(line.row, "against")
    return f"{name} against {against}" if name and against else name


def _name_of_term(line: _Line) -> str:
    """Empty for the one pooled effect, which the band above it names."""
    term = text_of(line.row, "term")
    if is_intercept(line.model, term):
        return intercept_name(term)
    if not math.isnan(baseline := value_of(line.row, "baseline")):
        return f"{term}, at a baseline of {wording.number(baseline)}"
    if term in line.analysis.results.effect_measure.terms:
        return term.replace("_", " ")
    if not line.model.is_finding(term) or line.model.curved:
        return term
    return part_of(term)


def _is_of_a_spline(model: Model, term: str) -> bool:
    """A spline's first term has its column's name, but is not the effect of one unit of it."""
    columns = {spline.column for spline in splines(model.regressed_on).values()}
    return any(re.sub(r"_spline\d+$", "", factor) in columns for factor in term.split(":"))


def _meaning_of_tau2(line: _Line) -> str:
    return "The sum of the variances at every level." if isinstance(line.model, Multilevel) else ""


def _meaning_of_term(line: _Line) -> str:
    term = line.row["term"]
    if is_intercept(line.model, term):
        return "An intercept holds only where the moderators are zero, or at their means if they were centred."
    if not math.isnan(value_of(line.row, "baseline")):
        return "A difference in risks or rates."
    if line.model.curved or _is_of_a_spline(line.model, term):
        return "The terms of a curve mean little one by one."
    if isinstance(line.model, BiasAdjusted) and term == "slope":
        return "Of the estimates on their standard errors (PET) or their variances (PEESE)."
    if line.model.regressed_on and not line.model.is_finding(term):
        return f"The {_kind_of_slope(line)} for one unit of the moderator, or for one of its levels against the first."
    return ""


def _kind_of_slope(line: _Line) -> str:
    """A slope of logits is printed as a ratio too, but not one of the proportions."""
    if not line.scale(line.row["term"]).is_logarithm:
        return "change on the scale of the analysis"
    return "ratio" if line.scale("effect").is_logarithm else "odds ratio"


def _estimator(line: _Line) -> str:
    """In words, for a sensitivity analysis that names it by its initials."""
    initials = line.row["variant"].rpartition(" ")[2]
    return f"{initials}: {ESTIMATORS[initials]}." if line.row["choice"] == "estimator" else ""


def _subgroup(line: _Line) -> str:
    return f"{line.row['subgroup_by']}: {line.row['subgroup'] or 'not given'}"


def _dose(line: _Line) -> str:
    unit = line.analysis.results.settings.dose_unit or ""
    dose, reference = (wording.as_given(line.row[name]) for name in ("dose", "reference_dose"))
    return f"{dose} against {reference} {unit}".strip() + (" (extrapolated)" if line.row["extrapolated"] else "")


def _component(line: _Line) -> str:
    """Variances have three significant digits, as in the text and the other tables."""
    scale = IDENTITY if line.row["component"].startswith("correlation") else _VARIANCE
    estimate, lower, upper = (line.row[name] for name in ("estimate", "lower", "upper"))
    return wording.interval(estimate, lower, upper, scale, name=line.unusual_interval)


def _has_compared_models(line: _Line) -> bool:
    return bool(line.analysis.rows_of("tests", test="likelihood_ratio"))


def _contrast(line: _Line) -> str:
    return f"{line.row['category']} over {line.row['against']}"


def _quantity(analysis: Analysis) -> str:
    return f"{analysis.finding['measure_name']} {analysis.finding['per']}".strip()


def _is_compared_directly(line: _Line) -> bool:
    """The table `comparisons` has each pair in both orders."""
    return (
        line.row["model"] == line.analysis.model and line.row["k"] > 0 and line.row["treatment"] < line.row["against"]
    )


@dataclass(frozen=True)
class Listing:
    """sources: the output tables whose rows it lists, if it `keeps` them.

    topic: the paragraph of an analysis that cites it; the first, if empty. It may be `also_cited_by` another.
    columns: by heading, in which `{}` is the interval's name. One that is empty throughout is left out.
    explains: by heading, the footnote of a cell. An estimate has its row's note as one.
    quantity: what the estimates under an analysis's band are.
    """

    title: str
    sources: tuple[str, ...]
    topic: str
    columns: Mapping[str, Column]
    notes: tuple[str, ...] = ()
    explains: Mapping[str, Column] = field(default_factory=dict)
    keeps: Callable[[_Line], bool] = lambda line: True
    quantity: Callable[[Analysis], str] = _quantity
    also_cited_by: str = ""

    def lines_of(self, analysis: Analysis) -> list[_Line]:
        lines = (_Line(analysis, row) for source in self.sources for row in analysis.rows_of(source))
        return list(filter(self.keeps, lines))

    def table(self, lines: Sequence[_Line]) -> Table:
        usual = Counter(line.interval_name for line in lines).most_common(1)[0][0]
        lines = [line._replace(usual=usual) for line in lines]
        columns = {heading: column for heading, column in self.columns.items() if any(map(column, lines))}
        explains, footnotes = {_ESTIMATE: _text("note"), **self.explains}, Footnotes()
        rows: list[Row] = []
        for analysis, own in groupby(lines, key=lambda line: line.analysis):
            rows.append(Band(". ".join(filter(None, (analysis.title, self.quantity(analysis))))))
            for line in own:
                notes = {heading: [explain(line)] for heading, explain in explains.items()}
                made = (footnotes.cell(column(line), notes=notes.get(head, ())) for head, column in columns.items())
                rows.append([Cell(*cell) for cell in made])
        headings = [heading.format(usual) for heading in columns]
        return Table(self.title, headings, rows, self.notes, footnotes.by_letter())


_MODEL = {"Model": _text("model")}
_SIZE_AND_ESTIMATE = {"Based on": _studies, _ESTIMATE: _estimate(), "p": _p()}
_SPREAD = {"τ²": _number("tau2"), "I²": _number("i2", wording.percent)}
_TAU2 = "τ² is the variance between studies on the scale of the analysis: for a ratio, its logarithm."

LISTINGS = (
    Listing(
        "Results of every model",
        ("summary",),
        "",
        {"Model": _model, "Term": _term, **_SIZE_AND_ESTIMATE, **_SPREAD, "Prediction interval": _predicted},
        (_TAU2,),
        explains={"Term": _meaning_of_term, "τ²": _meaning_of_tau2},
        also_cited_by="Meta-regression",
    ),
    Listing(
        "Subgroup analyses",
        ("subgroups", "subgroup_accuracy"),
        "Subgroups",
        {
            "Subgroup": _subgroup,
            **_MODEL,
            "Term": _term,
            **_SIZE_AND_ESTIMATE,
            **_SPREAD,
        },
        (_TAU2,),
    ),
    Listing(
        "Effects that meta-regression predicts",
        ("predictions",),
        "Meta-regression",
        {**_MODEL, "At": _text("at"), _ESTIMATE: _estimate(), "Prediction interval": _predicted},
    ),
    Listing(
        "Effects at each dose",
        ("curve", "moderator_curves"),
        "Shape",
        {**_MODEL, "At": _text("at"), "Dose": _dose, _ESTIMATE: _estimate()},
        keeps=lambda line: line.row["dose"] != line.row["reference_dose"],
        quantity=lambda analysis: analysis.finding["measure_name"],
    ),
    Listing(
        "Direct and indirect evidence",
        ("comparisons",),
        "Inconsistency",
        {
            "Comparison": lambda line: f"{line.row['treatment']} against {line.row['against']}",
            "Trials": _number("k", wording.as_given),
            "Network ({})": _estimate(term="effect"),
            "Direct ({})": _estimate("direct_", "effect"),
            "Indirect ({})": _estimate("indirect_", "effect"),
            "p for their difference": _p("inconsistency_p"),
        },
        keeps=_is_compared_directly,
    ),
    Listing(
        "Ranking of the treatments",
        ("ranking",),
        "",
        {
            "Treatment": _text("term"),
            "Trials": _number("k", wording.as_given),
            "P-score": _number("p_score", "{:.2f}".format),
        },
        ("A P-score says how sure a treatment's lead is, not how large.",),
        keeps=lambda line: line.row["model"] == line.analysis.model,
        quantity=lambda analysis: "",
    ),
    Listing(
        "Contrasts between outcomes",
        ("category_contrasts",),
        "",
        {**_MODEL, "Outcomes": _contrast, _ESTIMATE: _estimate(), "p": _p()},
        quantity=lambda analysis: "Ratio of the two outcomes' effects",
    ),
    Listing(
        "Variance components",
        ("variance_components",),
        "Heterogeneity",
        {
            **_MODEL,
            "Component": lambda line: line.row["component"].replace("tau2", "τ²", 1),
            _ESTIMATE: _component,
        },
        (
            "Variances are on the scale of the analysis: for a ratio, its logarithm. Brackets name the outcome or the "
            "level. The intervals are from the profile likelihood.",
        ),
        quantity=lambda analysis: "",
    ),
    Listing(
        "Fit of the models",
        ("likelihood",),
        "Model comparison",
        {
            **_MODEL,
            "Fitted to": lambda line: f"{line.row['estimates']:,.0f} {line.row['fitted_to']}",
            "Parameters": _number("parameters", wording.as_given),
            "Log-likelihood": _number("log_likelihood", "{:z.2f}".format),
            "AIC": _number("aic", "{:z.2f}".format),
        },
        ("The likelihood is the full one, at its maximum. Of models fitted to the same data, a lower AIC is better.",),
        keeps=_has_compared_models,
        quantity=lambda analysis: "",
    ),
    Listing(
        "Sensitivity analyses",
        ("sensitivity",),
        "Sensitivity",
        {
            **_MODEL,
            "Term": _term,
            "Analysis": _text("variant"),
            **_SIZE_AND_ESTIMATE,
            "Conclusion changes": _text("changes"),
        },
        ("A conclusion is where the interval lies against no effect: below it, across it, or above it.",),
        explains={"Term": _meaning_of_term, "Analysis": _estimator},
    ),
)


def listed_tables(analyses: Sequence[Analysis]) -> dict[Analysis, list[tuple[str, Table]]]:
    """For each analysis, the tables that have rows of it, each with the topic that cites it."""
    found: dict[Analysis, list[tuple[str, Table]]] = {analysis: [] for analysis in analyses}
    for listing in LISTINGS:
        if lines := [line for analysis in analyses for line in listing.lines_of(analysis)]:
            table = listing.table(lines)
            for analysis in dict.fromkeys(line.analysis for line in lines):
                found[analysis].append((listing.topic, table))
                if listing.also_cited_by:
                    found[analysis].append((listing.also_cited_by, table))
    return found
