"""What a term of `summary` stands for."""

from workflow_lib.core.moderators import moderator_columns
from workflow_lib.models.methods.method import Method

# Starts the term of a column's effect on the baseline risk of a count model, which is no slope of the treatment effect.
ON_BASELINE = "baseline: "


def is_intercept(model: Method, term: str) -> bool:
    """Whether a term holds only where the model's moderators are zero, so that it is no pooled effect."""
    if not model.has_intercept and len(moderator_columns(model.regressed_on)) == 1:
        return False  # Each level of its one moderator has a pooled effect.
    return bool(model.regressed_on) and (model.is_finding(term) or term.partition("[")[0] == "difference")


def intercept_name(term: str) -> str:
    """What readers see in place of such a term: `intercept`, or `dose (intercept)`."""
    return "intercept" if term == "effect" else f"{term} (intercept)"
