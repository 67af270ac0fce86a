"""The JSON schema that editors check a config against. `make schema` writes it to config/schema.json."""

import json
from typing import Any

from sceneval.config.base import Section
from sceneval.config.methods import IMPLIED_BY_KEY, MethodSection, generator_class, generator_names
from sceneval.config.models import BUILTIN_OPTIONS
from sceneval.config.study import Study


def sections(base: type[Section] = Section) -> dict[str, type[Section]]:
    return {
        name: kind
        for sub in base.__subclasses__()
        for name, kind in {sub.__name__: sub, **sections(sub)}.items()
    }


def generators() -> dict[str, type[MethodSection]]:
    return {name: generator_class(name) for name in generator_names()}


def plain_schema() -> dict[str, Any]:
    """Pydantic's schema of a study, with a definition for each generator."""
    schema = Study.model_json_schema()
    definitions = schema["$defs"]
    del definitions[MethodSection.__name__]
    for kind in generators().values():
        definitions[kind.__name__] = kind.model_json_schema()
        definitions |= definitions[kind.__name__].pop("$defs", {})
    return {**schema, "$defs": dict(sorted(definitions.items()))}


def json_schema() -> dict[str, Any]:
    """Pydantic's schema, plus what our validators add: shorthands, and options that depend on a name."""
    schema, kinds = plain_schema(), generators()
    definitions = schema["$defs"]
    for name, kind in sections().items():
        if name in definitions and kind.shorthand:
            definitions[name] = {"anyOf": [definitions[name], definitions[name]["properties"][kind.shorthand]]}

    choices = [{"$ref": f"#/$defs/{kind.__name__}"} for kind in kinds.values()]
    definitions["NamedGenerator"] = {
        "allOf": [
            {"anyOf": choices},
            {"anyOf": [{"required": [key]} for key in ("generator", *IMPLIED_BY_KEY)]},
        ]
    }
    named = {"$ref": "#/$defs/NamedGenerator"}
    schema["properties"]["methods"] = {
        "description": schema["properties"]["methods"]["description"],
        "type": ["object", "array"],
        "items": {"enum": list(kinds)},
        "properties": {
            label: {"anyOf": [{"$ref": f"#/$defs/{kind.__name__}"}, {"type": "null"}, named]}
            for label, kind in kinds.items()
        },
        "additionalProperties": named,
    }
    definitions["ModelSource"]["allOf"] = [
        {
            "if": {"properties": {"builtin": {"const": name}}, "required": ["builtin"]},
            "then": {"properties": {"options": options.model_json_schema()}},
        }
        for name, options in BUILTIN_OPTIONS.items()
    ]
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}


if __name__ == "__main__":
    print(json.dumps(json_schema(), indent=1, ensure_ascii=False))
