"""The record of a run: the resolved config, the hashes of its inputs, and the software behind it."""

from collections.abc import Iterable, Mapping
from typing import Any

from sceneval.storage.tables import FORMAT_VERSION, read_header
from sceneval.version import __version__


def provenance(config: Mapping[str, Any], hashes: Mapping[str, str], tables: Iterable[str]) -> dict[str, Any]:
    """`tables` are the study's Parquet files, whose own records are gathered."""
    versions: dict[str, set[str]] = {}
    warnings: list[str] = []
    credits: list[str] = []
    reads: set[str] = set()
    for path in tables:
        header = read_header(path)
        record = header["provenance"]
        credits += filter(None, [header["about"].get("credit")])
        for name, version in {"sceneval": record["sceneval"], **record.get("packages", {})}.items():
            versions.setdefault(name, set()).add(version)
        warnings += record.get("warnings", [])
        reads.update(record.get("reads", []))
    for name, found in versions.items():
        if len(found) > 1:
            warnings.append(
                f"these results were made with several versions of {name} ({', '.join(sorted(found))}). "
                "Run with --forceall to make them all with one."
            )
    return {
        "format_version": FORMAT_VERSION,
        "sceneval": __version__,
        "config": config,
        "inputs_sha256": hashes,
        "reads": sorted(reads),
        "credits": list(dict.fromkeys(credits)),
        "packages": {name: ", ".join(sorted(found)) for name, found in sorted(versions.items())},
        "warnings": list(dict.fromkeys(warnings)),
    }
