"""The JSON Schema of a model file: pydantic's, widened by the shorthands that files may use."""

from typing import Any

from netqueue.model.shorthands import TIME_FIELDS

_TIME_SHORTHANDS = {
    "rate": {"type": "number", "exclusiveMinimum": 0, "description": "For `mean`: 1 / mean."},
    "cv": {"type": "number", "minimum": 0, "description": "For `scv`: its square root."},
    "std": {"type": "number", "minimum": 0, "description": "For `scv`: the standard deviation."},
    "phases": {"type": "integer", "minimum": 1, "description": "For `scv`: Erlang phases."},
}


def file_schema(schema: dict[str, Any]) -> dict[str, Any]:
    parts = schema["$defs"]
    for part in (schema, *parts.values()):
        for field in part["properties"].values():
            field.pop("title", None)
    time = parts["Time"]["properties"]
    derived = parts["Source"]["properties"]["name"], parts["Batch"]["properties"]["minimum"]
    for required_or_derived in (time["mean"], time["scv"], *derived):
        required_or_derived.pop("default", None)
    time |= {name: dict(field) for name, field in _TIME_SHORTHANDS.items()}
    for owner in ("Station", "Source", "Product", "Step"):
        loose = {name: {"$ref": f"#/$defs/Time/properties/{name}"} for name in TIME_FIELDS}
        parts[owner]["properties"] |= loose
    routes = schema["properties"]["routes"]
    ends = [{"type": "string"}, {"type": "string"}, {"type": "number"}]
    short = {"type": "array", "prefixItems": ends, "minItems": 2, "maxItems": 3}
    routes["items"] = {"anyOf": [routes["items"], short]}
    steps = parts["Product"]["properties"]["steps"]
    timed = {"type": "array", "prefixItems": [{"type": "string"}], "minItems": 2, "maxItems": 3}
    steps["items"] = {"anyOf": [steps["items"], {"type": "string"}, timed]}
    parts["Station"]["properties"]["batch"]["anyOf"].append({"type": "integer", "minimum": 1})
    schema["properties"]["$schema"] = {"type": "string"}
    schema["description"] = "A netqueue model: a production line or other queueing network."
    return {"$schema": "https://json-schema.org/draft/2020-12/schema"} | schema
