"""What a model with a spline moderator reports, whatever its method: the knots, and the test of a bend."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from workflow_lib.core.numerics.distributions import joint_test
from workflow_lib.core.numerics.groups import Bools, Floats
from workflow_lib.core.remarks import Remark, Topic, Weight
from workflow_lib.core.tables import Tables, stack
from workflow_lib.core.wording import listed
from workflow_lib.models.design import Design
from workflow_lib.models.summary import test_rows

TEST = "spline_nonlinearity"


def _knots_used(made: pd.DataFrame) -> str:
    where = made.groupby("column", sort=False)["knots"].unique()
    knots = (
        f"for {name} at {own[0] if len(own) == 1 else 'the values in the table remarks'}" for name, own in where.items()
    )
    return f"Splines were restricted and cubic, with knots {listed(knots)}."


KNOTS = Remark(
    "spline_knots", Weight.NOTE, "The spline of {column} has knots at {knots}.", methods=_knots_used, topic=Topic.MODELS
)


def knot_remarks(design: Design, fitted: Bools) -> Tables:
    remarks = []
    for name, knots in design.knots.items():
        texts = np.array([", ".join(f"{knot:.6g}" for knot in own) for own in knots], dtype=object)
        column = design.splines[name].column
        remarks.append(KNOTS.about(design.evidence.per_analysis(), fitted, column=column, knots=texts))
    return {"remarks": stack(remarks)} if remarks else {}


def spline_tables(
    design: Design, fitted: Bools, estimates: Floats, covariance: Floats, df: ArrayLike = np.nan, outcomes: int = 1
) -> Tables:
    """The knots, and Wald's test of the terms beyond the line: χ², or F where `df` is given.

    The coefficients run through the `outcomes` for each column of the design in turn.
    """
    if not design.bends:
        return {}
    bends = [column * outcomes + outcome for column in design.bends for outcome in range(outcomes)]
    own = covariance[fitted][:, bends][:, :, bends]
    se = np.sqrt(np.diagonal(own, axis1=1, axis2=2))
    z, chi2 = estimates[fitted][:, bends] / se, np.full(len(fitted), np.nan)
    chi2[fitted] = (z * np.linalg.solve(own / se[:, None] / se[..., None], z[..., None])[..., 0]).sum(axis=1)
    df2 = np.broadcast_to(np.asarray(df, dtype=float), chi2.shape)
    statistic, p = joint_test(chi2, len(bends), df2)
    tests = test_rows(design.evidence, TEST, statistic, len(bends), p, df2=df2)
    return {"tests": tests[fitted]} | knot_remarks(design, fitted)
