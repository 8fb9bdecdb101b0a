"""What both routes to a trend start from: the studies, their ratios, their slopes and their moderators."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from workflow_lib.core.evidence import Evidence
from workflow_lib.core.moderators import moderator_columns
from workflow_lib.core.numerics.groups import Bools, Floats, Ints, Texts
from workflow_lib.core.remarks import Remark, Weight
from workflow_lib.effects.doses import Studies
from workflow_lib.models.accounting import ONLY_A_SLOPE
from workflow_lib.models.design import Design, designs
from workflow_lib.models.methods.trend import Trend
from workflow_lib.models.summary import StudyNotes, no_notes
from workflow_lib.models.trend.contrasts import Contrasts, contrasts_of
from workflow_lib.models.trend.slopes import Slopes, as_evidence, fit_slopes, study_values

WITHOUT_RATIO = Remark(
    "left_out_without_ratio",
    Weight.RECORD,
    "Studies left out for want of an estimate: {count}.",
)
SLOPE_ONLY = Remark("left_out_slope_only", Weight.RECORD, "Studies left out because they report only a slope: {count}.")
UNCORRELATED = Remark(
    "ratios_uncorrelated",
    Weight.NOTE,
    "Studies whose estimates are treated as independent for want of counts: {count}.",
)


@dataclass(frozen=True)
class Prepared:
    """`by_study` has a row for each study, in the order of `studies`, `contrasts.studies` and `slopes`."""

    evidence: Evidence
    model: Trend
    studies: Studies
    contrasts: Contrasts
    slopes: Slopes
    by_study: Evidence

    @cached_property
    def used(self) -> Bools:
        """The studies that the model can use: a lone slope says nothing of a curve's shape."""
        return np.isfinite(self.slopes.estimate) & ~(self.contrasts.slope_only & (self.model.curve != "linear"))

    def designs(self) -> Iterator[tuple[Design, Ints, Ints]]:
        """Each design, with the numbers of its analyses and of its studies."""
        for design in designs(self.by_study.where(self.used), self.model.moderators, self.model.center):
            chosen = self.evidence.analyses.isin(design.evidence.analyses)
            yield design, np.flatnonzero(chosen), np.flatnonzero(self.used & chosen[self.by_study.groups.index])

    @cached_property
    def refusal(self) -> Texts:
        """For each analysis, the moderator that is not a property of whole studies, if any."""
        refusal = no_notes(len(self.evidence.analyses))
        for name in moderator_columns(self.model.moderators):
            for study in np.flatnonzero(study_values(self.evidence, self.studies, name)[1] & self.used)[::-1]:
                refusal[self.by_study.groups.index[study]] = (
                    f"{name} differs between the rows of {self.by_study.rows['study'].iloc[study]}. "
                    "A moderator needs one value for each study."
                )
        return refusal

    @cached_property
    def notes(self) -> StudyNotes:
        """For each analysis, the studies that it leaves out or cannot correct."""
        groups, settings = self.by_study.groups, self.evidence.settings
        empty = np.isnan(self.slopes.estimate)
        concerned = {
            WITHOUT_RATIO: empty,
            SLOPE_ONLY: ~empty & ~self.used,
            UNCORRELATED: self.used & self.contrasts.uncorrelated() & (settings.covariance != "independent"),
        }
        return StudyNotes(self.evidence.analyses, {remark: groups.count(mask) for remark, mask in concerned.items()})

    @property
    def slopes_left_out(self) -> pd.DataFrame:
        """A remark on each study that has a slope but cannot enter a curve."""
        return ONLY_A_SLOPE.about(self.by_study.per_row(), np.isfinite(self.slopes.estimate) & ~self.used)

    def study_columns(self, chosen: Ints) -> dict[str, Floats]:
        """The paper's checks on each study: its uncorrected slope, the change in its weight, and its own line's fit."""
        plain, ratios = self.uncorrected, self.contrasts.studies.sizes[chosen]
        df = np.where(ratios > 1, ratios - 1.0, np.nan)
        return {
            "ratios": ratios * 1.0,
            "uncorrected_estimate": plain.estimate[chosen],
            "uncorrected_se": np.sqrt(plain.variance[chosen]),
            "weight_change": 100 * (plain.variance / self.slopes.variance - 1)[chosen],
            "fit_statistic": np.where(ratios > 1, self.slopes.misfit[chosen], np.nan),
            "fit_df": df,
            "fit_p": special.chdtrc(df, self.slopes.misfit[chosen]),
        }

    @cached_property
    def uncorrected(self) -> Slopes:
        return fit_slopes(self.contrasts.uncorrected(), self.evidence.settings.increment)

    @cached_property
    def _categories(self) -> tuple[Floats, Bools]:
        return self.evidence.column("dose"), np.isfinite(self.evidence.column("estimate"))

    def category_rows(self, chosen: Ints) -> Ints:
        """The evidence's usable rows of some studies, references included, but not reported slopes."""
        rows = self.studies.order[self.studies.groups.take(chosen[~self.contrasts.slope_only[chosen]])[1]]
        return rows[self._categories[1][rows]]

    def doses(self, chosen: Ints) -> Floats:
        return self._categories[0][self.category_rows(chosen)]


def prepare(evidence: Evidence, model: Trend) -> Prepared:
    studies = Studies.of(evidence)
    contrasts = contrasts_of(evidence, studies)
    slopes = fit_slopes(contrasts, evidence.settings.increment)
    by_study = as_evidence(evidence, studies, slopes, moderator_columns(model.moderators))
    return Prepared(evidence, model, studies, contrasts, slopes, by_study)
