"""Turn pydantic's findings into faults that name the key and a remedy."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from workflow_lib.core.faults import Fault, suggest
from workflow_lib.models.methods import METHODS

_LONGEST_SHOWN = 80
_WANTED = {
    "dict_type": "a list of `key: value` pairs",
    "model_type": "a list of `key: value` pairs",
    "model_attributes_type": "a list of `key: value` pairs",
    "tuple_type": "a list, such as [a, b]",
    "string_type": "text",
    "string_too_short": "some text",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
    "float_type": "a number",
    "float_parsing": "a number, with a point as its decimal mark",
    "int_type": "a whole number",
    "int_parsing": "a whole number",
    "int_from_float": "a whole number",
}


def explain(error: ValidationError, root: type[BaseModel], values: Mapping[str, Any], shown: str) -> list[Fault]:
    """One fault a key. Where a key may take several forms, the most specific complaint speaks for them."""
    faults: dict[str, Fault] = {}
    for finding in sorted(error.errors(), key=lambda finding: finding["type"] in _WANTED):
        keys = ".".join(_path(finding, values))
        if not any(known == keys or known.startswith(f"{keys}.") for known in faults):
            faults[keys] = Fault(f"{shown}, {keys}" if keys else shown, *_wording(finding, root))
    return list(faults.values())


def _path(finding: Mapping[str, Any], values: Any) -> Iterator[str]:
    """The keys as the user wrote them, without the labels that pydantic adds for the members of a union."""
    for step in finding["loc"]:
        if (isinstance(values, Mapping) and step in values) or (isinstance(values, list) and isinstance(step, int)):
            values = values[step]
            yield f"item {step + 1}" if isinstance(step, int) and step < 1000 else str(step)
    if finding["type"] == "missing":
        yield str(finding["loc"][-1])


def _method_meant(word: str) -> str:
    """Other programs say `fixed` for a common effect, and take the estimator of τ² for the method."""
    if word.lower().startswith("fixed") or word.upper() == "FE":
        return "The fixed-effect model is called common."
    if word.upper() in get_args(METHODS["random"].model_fields["tau2"].annotation):
        return f"It estimates τ²: write method: random, with tau2: {word.upper()}."
    return suggest(word, METHODS)


def _wording(finding: Mapping[str, Any], root: type[BaseModel]) -> tuple[str, str]:
    kind, given, context = finding["type"], finding["input"], finding.get("ctx", {})
    shown = "nothing" if given is None else f"'{_shortened(given)}'"
    if kind == "extra_forbidden":
        *parents, key = finding["loc"]
        return f"{key} is not a known key here.", suggest(key, _keys(root, parents))
    if kind == "missing":
        return "this key is missing.", "Add it."
    if kind == "union_tag_not_found":
        return "the model has no method.", f"Add `method:` with one of: {', '.join(METHODS)}."
    if kind == "union_tag_invalid":
        return f"{context['tag']} is not a known method.", _method_meant(context["tag"])
    if kind == "literal_error":
        return f"{shown} is not a known choice.", suggest(given, re.findall(r"'([^']*)'", context["expected"]))
    if kind == "value_error":
        problem, _, remedy = str(context["error"]).partition("\n")
        return problem, remedy or "Change it."
    wanted = _WANTED.get(kind) or finding["msg"].removeprefix("Input should be ")
    return f"{shown} cannot be used here.", f"Give {wanted}." if wanted != finding["msg"] else f"{wanted}."


def _shortened(given: Any) -> str:
    text = str(given)
    return text if len(text) <= _LONGEST_SHOWN else f"{text[:_LONGEST_SHOWN]}..."


def _keys(root: type[BaseModel], path: list[Any]) -> list[str]:
    """The keys that the settings at a path accept."""
    classes = [root]
    for step in path:
        inner = [
            c
            for owner in classes
            if step in owner.model_fields
            for c in settings_classes(owner.model_fields[step].annotation)
        ]
        tagged = [c for c in classes if "method" in c.model_fields and c.model_fields["method"].default == step]
        classes = inner or tagged or classes
    return [key for owner in classes for key in owner.model_fields]


def settings_classes(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and not get_args(annotation) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from settings_classes(argument)
