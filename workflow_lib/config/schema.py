"""The config's JSON schema, by which editors complete keys. `python -m workflow_lib.config.schema` writes it."""

import json
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from workflow_lib.config.review import Review
from workflow_lib.locations import workflow_root

SCHEMA = "config/config.schema.json"


class _AsTyped(GenerateJsonSchema):
    """The settings take more forms than their types say. An editor should flag none that the manual shows."""

    def str_schema(self, schema: Any) -> JsonSchemaValue:
        return {"type": ["string", "number"]}

    def bool_schema(self, schema: Any) -> JsonSchemaValue:
        return {"enum": [True, False, "yes", "no", "on", "off"]}

    def function_before_schema(self, schema: Any) -> JsonSchemaValue:
        """A list may be given as its one item, and other values may have a short form, such as `calibrate: true`."""
        declared = super().function_before_schema(schema)
        forms = declared.get("anyOf", [declared])
        if items := [form["items"] for form in forms if "items" in form]:
            return {"anyOf": [*forms, *items]}
        if declared.get("type") in ("number", "integer") or "enum" in declared or "properties" in declared:
            return declared
        return {"anyOf": [*forms, {"type": ["string", "number", "boolean"]}]}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def schema_text() -> str:
    schema = Review.model_json_schema(schema_generator=_AsTyped)
    about = {"$schema": _AsTyped.schema_dialect, "title": "A Poolwise review"}
    return json.dumps(schema | about, indent=1, ensure_ascii=False, sort_keys=True) + "\n"


if __name__ == "__main__":
    (workflow_root() / SCHEMA).write_text(schema_text(), encoding="utf-8", newline="\n")
