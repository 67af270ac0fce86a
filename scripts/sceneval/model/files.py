"""The compiled model as a Parquet file, so that solve jobs need not import Pyomo."""

from dataclasses import asdict, replace
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from sceneval.model.findings import Findings
from sceneval.model.formulas import Formulas
from sceneval.model.template import PARTS, Block, Outline, Template, Terms
from sceneval.storage.tables import read_table, write_table

_FIELDS = ("first", "second", "value", "formula")


def _about(template: Template | None) -> dict[str, Any]:
    blocks = [
        {
            "columns": block.columns,
            "integer": block.integer.tolist(),
            "rows": block.rows,
            "expected": block.expected.tolist(),
            "formulas": block.formulas.instructions,
        }
        for block in (template.blocks if template else ())
    ]
    return {"initial_state": template.initial_state if template else {}, "blocks": blocks}


def write_model(path: str | Path, outline: Outline, template: Template | None) -> None:
    """One row a term. Without a template there are no rows, and solves go through Pyomo.

    The stages of its shorter templates are numbered on from its own.
    """
    shorter = list(template.shorter.values()) if template else []
    blocks = [block for each in filter(None, [template, *shorter]) for block in each.blocks]
    parts = [(stage, part, getattr(block, part)) for stage, block in enumerate(blocks) for part in PARTS]
    parts = parts or [(0, "", Terms.of([]))]
    lengths = [len(terms) for _, _, terms in parts]
    columns = {
        "stage": np.repeat([stage for stage, _, _ in parts], lengths),
        "part": np.repeat([part for _, part, _ in parts], lengths),
        **{name: np.concatenate([getattr(terms, name) for _, _, terms in parts]) for name in _FIELDS},
    }
    about = {
        "sign": outline.sign,
        "periods": outline.periods,
        "root_names": outline.root_names,
        "auxiliary": outline.auxiliary.tolist(),
        "limits": outline.limits,
        "findings": asdict(template.findings) if template and template.findings else None,
        **_about(template),
        "shorter": list(map(_about, shorter)),
    }
    write_table(path, "model", columns, about)


def read_model(path: str | Path) -> tuple[Outline, Template | None]:
    table = read_table(path, "model")
    about, stages = table.about, count()
    names, limits = tuple(about["root_names"]), tuple(about.get("limits", ()))
    outline = Outline(about["sign"], about["periods"], names, np.array(about["auxiliary"]), limits)

    def block(facts: dict[str, Any]) -> Block:
        terms = table.where(table["stage"] == next(stages))
        rows = {part: terms.where(terms["part"] == part) for part in PARTS}
        return Block(
            tuple(facts["columns"]),
            np.array(facts["integer"], bool),
            tuple(facts["rows"]),
            Formulas(facts["formulas"]),
            **{part: Terms(*(part_rows[name] for name in _FIELDS)) for part, part_rows in rows.items()},
            expected=np.array(facts.get("expected", []), np.int64),
        )

    if not about["blocks"]:
        return outline, None
    whole, *shorter = (
        Template(outline.sign, tuple(map(block, facts["blocks"])), outline.auxiliary, facts["initial_state"])
        for facts in [about, *about.get("shorter", ())]
    )
    findings = Findings(**about["findings"]) if about.get("findings") else None
    return outline, replace(whole, findings=findings, shorter={each.periods: each for each in shorter})
