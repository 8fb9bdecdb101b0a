"""The config's keys, from the JSON schema of the settings."""

import json
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from tools.reference import markdown
from workflow_lib.config.review import Review
from workflow_lib.core.measures import STATED
from workflow_lib.models.methods import METHODS

Schema = dict[str, Any]

_INTRODUCTION = """\
These are all the keys of `config/config.yaml`; [the guide](../config.md) shows how to write one. A list is written as
`[a, b]`, and a list of one item may be written as that item. Keys and their values are written as `{key: value}`, or
on indented lines. Where no default is shown, the key's meaning says what happens without it."""
_HEADINGS = {"Review": "The review", "Dataset": "A dataset", "Simulation": "A designed study"}
_METHODS = {method.__name__: method for method in METHODS.values()}
_TYPES = {"string": "text", "number": "a number", "integer": "a whole number", "boolean": "`true`, `false`"}
_PLURALS = {"text": "names", "a number": "numbers", "a whole number": "whole numbers", "a list of": "lists of"}
# A limit has JSON Schema's name if pydantic met it before a validator, and its own name otherwise.
_LIMITS = {
    "at least": (("minimum", "ge"), max),
    "above": (("exclusiveMinimum", "gt"), max),
    "at most": (("maximum", "le"), min),
    "below": (("exclusiveMaximum", "lt"), min),
}


def blocks() -> Iterator[str]:
    schema = Review.model_json_schema()
    groups = schema["$defs"] | {"Review": schema}
    headings = _HEADINGS | {name: f"Method `{method.name()}`" for name, method in _METHODS.items()}
    yield "# Config keys"
    yield _INTRODUCTION
    for name in ("Review", "Dataset", *_METHODS, "Simulation"):
        yield from _section(name, groups, headings)


def _section(name: str, groups: dict[str, Schema], headings: dict[str, str], path: str = "") -> Iterator[str]:
    """A group's keys, and then those of the groups within it. Each of those gets a heading where it is first met."""
    keys = {key: about for key, about in groups[name]["properties"].items() if key != "method"}
    within = {group: paths for group, paths in _paths_to_groups(keys, path).items() if group not in headings}
    headings |= {group: f"Under {markdown.code(paths)}" for group, paths in within.items()}
    yield f"{'###' if path else '##'} {headings[name]}"
    if name in _METHODS:
        measures = [measure for measure in _METHODS[name].estimates() if measure in STATED]
        yield f"{groups[name]['description']} It estimates {markdown.code(measures)}."
    if keys:
        required = groups[name].get("required", ())
        rows = (_row(key, about, key in required, headings) for key, about in sorted(keys.items()))
        yield markdown.table(["Key", "Takes", "Default", "Meaning"], rows)
    for group, paths in within.items():
        yield from _section(group, groups, headings, f"{paths[0]}.")


def _paths_to_groups(keys: dict[str, Schema], path: str) -> dict[str, list[str]]:
    """For each group of keys, those of these keys under which it is written."""
    paths = defaultdict(list)
    for key, about in keys.items():
        for group in dict.fromkeys(_groups_in(about)):
            paths[group].append(f"{path}{key}")
    return paths


def _row(key: str, about: Schema, required: bool, headings: dict[str, str]) -> list[str]:
    default = "required" if required else _default(about)
    return [f"`{key}`", _values(about, headings), default, about.get("description", "")]


def _forms(schema: Schema) -> list[Schema]:
    """The alternatives that a value may be, leaving out that of no value."""
    alternatives = schema.get("anyOf") or schema.get("oneOf")
    if alternatives and "discriminator" not in schema:
        return [form for alternative in alternatives for form in _forms(alternative)]
    return [] if schema.get("type") == "null" else [schema]


def _groups_in(schema: Schema) -> Iterator[str]:
    for form in _forms(schema):
        if "$ref" in form:
            yield form["$ref"].rpartition("/")[2]
        for inner in (form.get("items"), form.get("additionalProperties")):
            if isinstance(inner, dict):
                yield from _groups_in(inner)


def _values(schema: Schema, headings: dict[str, str]) -> str:
    return ", or ".join(dict.fromkeys(_form_in_words(form, headings) for form in _forms(schema)))


def _form_in_words(form: Schema, headings: dict[str, str]) -> str:
    if "$ref" in form:
        return f"[its own keys](#{markdown.anchor(headings[next(_groups_in(form))])})"
    if "discriminator" in form:
        links = (f"[`{name}`](#method-{name})" for name in METHODS)
        return f"a `method` and that method's keys: {', '.join(links)}"
    if "enum" in form or "const" in form:
        return markdown.code(form.get("enum") or [form["const"]])
    if "items" in form:
        return f"a list of {_plural(_values(form['items'], headings))}"
    if "additionalProperties" in form:
        return f"names, each with {_values(form['additionalProperties'], headings)}"
    limits = " and ".join(_limits(form))
    return f"{_TYPES[form['type']]} ({limits})" if limits else _TYPES[form["type"]]


def _limits(form: Schema) -> Iterator[str]:
    for words, (names, tightest) in _LIMITS.items():
        if stated := [form[name] for name in names if name in form]:
            yield f"{words} {tightest(stated):,}"


def _plural(words: str) -> str:
    for one, several in _PLURALS.items():
        if words.startswith(one):
            return several + words.removeprefix(one)
    return words


def _default(schema: Schema) -> str:
    """Nothing for an empty value, nor for a group of keys, which have defaults of their own."""
    default = schema.get("default")
    is_group = any(_groups_in(schema)) and isinstance(default, dict | list)
    if is_group or default in (None, "", [], {}):
        return ""
    return "`" + json.dumps(default, ensure_ascii=False).replace('"', "") + "`"
