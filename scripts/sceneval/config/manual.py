"""The config's manual, from the JSON schema. `make schema` writes it to docs/config.md."""

import json
from collections.abc import Iterator
from typing import Any

from sceneval.config.methods import Adjustable
from sceneval.config.models import BUILTIN_OPTIONS
from sceneval.config.schema import generators, plain_schema

INTRODUCTION = """# Config manual

Generated from the schema by `make schema`. One config is one study. A line `# yaml-language-server:
$schema=schema.json` at its top gives editors completion and checking. Paths are relative to the config's
folder or to the working directory. A section whose first key is `file`, `method` or `enabled` may be written
as that value alone: `history: returns.csv`, `cross_test: false`.
"""
_TYPES = {"string": "text", "boolean": "true or false", "array": "list", "object": "mapping"}
# A longer default would crowd its table, so the key's meaning tells it.
LONGEST_DEFAULT = 45


def _choices(entry: dict[str, Any]) -> list[dict[str, Any]]:
    return [inner for choice in entry["anyOf"] for inner in _choices(choice)] if "anyOf" in entry else [entry]


def _row(key: str, entry: dict[str, Any], required: bool, definitions: dict[str, Any]) -> str:
    kinds, text = [], entry.get("description", "")
    for choice in _choices(entry):
        if "$ref" in choice:
            kinds.append("section")
            text = text or definitions[choice["$ref"].rpartition("/")[2]].get("description", "")
        elif values := choice.get("enum") or ([choice["const"]] if "const" in choice else None):
            kinds += [f"`{value}`" for value in values]
        elif choice.get("type", "null") != "null":
            kinds.append(_TYPES.get(choice["type"], choice["type"]))
    default = json.dumps(entry["default"]) if entry.get("default") is not None else ""
    default = (
        "required" if required else f"`{default.strip(chr(34))}`" if 0 < len(default) < LONGEST_DEFAULT else ""
    )
    return f"| `{key}` | {', '.join(dict.fromkeys(kinds))} | {default} | {' '.join(text.split())} |"


def _section(
    title: str, schema: dict[str, Any], definitions: dict[str, Any], skipped: tuple[str, ...] = ()
) -> Iterator[str]:
    entries = {key: entry for key, entry in schema["properties"].items() if key not in skipped}
    if not entries:
        return
    rows = [_row(key, entry, key in schema.get("required", ()), definitions) for key, entry in entries.items()]
    note = ["It also takes the keys of `data.history`, but for `first_season` and `paths`.\n"] * title.endswith(
        ".var"
    )
    yield "\n".join(
        [f"## {title}\n", *note, "| key | type | default | meaning |", "|---|---|---|---|", *rows, ""]
    )
    for key, entry in entries.items():
        for choice in _choices(entry):
            if "$ref" in choice:
                path = key if title == "Top level" else f"{title}.{key}"
                # A VAR takes the keys of a history too.
                inherited = (*definitions["History"]["properties"], "seasons") if key == "var" else ()
                yield from _section(
                    path, definitions[choice["$ref"].rpartition("/")[2]], definitions, inherited
                )


def manual() -> str:
    schema = plain_schema()
    definitions, common = schema["$defs"], Adjustable.model_json_schema()
    parts = [INTRODUCTION, *_section("Top level", schema, definitions)]
    for name, options in BUILTIN_OPTIONS.items():
        parts += _section(f"model.options of {name}", options.model_json_schema(), definitions)
    parts += _section("Options of every method", common, definitions, ("generator",))
    for name, kind in generators().items():
        parts += _section(
            f"Options of {name}", definitions[kind.__name__], definitions, tuple(common["properties"])
        )
    return "\n".join(parts)


if __name__ == "__main__":
    print(manual(), end="")
