"""A table of text, and its spellings. Users' names stay text in each of them."""

import csv
import io
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import numpy as np

_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}", "*": "{*}", "\n": " "},
}
# A LaTeX table cannot break across pages, and this many small rows fit on one.
ROWS_A_PAGE = 45
_POWER = re.compile(r"(-?[\d.]+)e(-?\d+)")


@dataclass(frozen=True)
class Grid:
    """The first `labels` columns name the row; the others hold numbers. A new first label starts a group."""

    header: list[str]
    rows: list[list[str]]
    labels: int = 1
    caption: str = ""
    notes: list[str] = field(default_factory=list)

    def shown_rows(self) -> list[list[str]]:
        """The rows, with labels that repeat the row above left blank."""
        shown, above = [], [""] * self.labels
        for row in self.rows:
            same = next(
                (position for position in range(self.labels - 1) if row[position] != above[position]),
                self.labels - 1,
            )
            shown.append([""] * same + row[same:])
            above = row
        return shown

    def _aligned(self, rows: list[list[str]]) -> list[list[str]]:
        widths = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
        return [
            [
                cell.ljust(widths[position]) if position < self.labels else cell.rjust(widths[position])
                for position, cell in enumerate(row)
            ]
            for row in rows
        ]

    def text(self) -> str:
        head, *body = ("  ".join(row) for row in self._aligned([self.header, *self.shown_rows()]))
        return "\n".join([self.caption, "", head, "-" * len(head), *body, "", *self.notes]).strip("\n") + "\n"

    def markdown(self) -> str:
        head, *body = self._aligned(
            [list(map(markdown_text, row)) for row in [self.header, *self.shown_rows()]]
        )
        rule = [
            "-" * (len(cell) - 1) + ("-" if position < self.labels else ":")
            for position, cell in enumerate(head)
        ]
        table = "\n".join(f"| {' | '.join(row)} |" for row in [head, rule, *body])
        return "\n\n".join([markdown_text(self.caption), table, *map(markdown_text, self.notes)]).strip() + "\n"

    def latex(self) -> str:
        """`table` environments that need no package: as many as it takes for each to fit on a page."""
        pages: list[list[list[str]]] = [[]]
        shown = self.shown_rows()
        for _, members in groupby(range(len(shown)), lambda number: self.rows[number][0]):
            group = [shown[number] for number in members]
            if pages[-1] and len(pages[-1]) + len(group) > ROWS_A_PAGE:
                pages.append([])
            pages[-1] += group
        captions = [" ".join([self.caption, *self.notes[:1]]), *["Continued."] * (len(pages) - 1)]
        tables = [self._latex_table(rows, caption) for rows, caption in zip(pages, captions, strict=True)]
        return "\n".join([*tables, *(f"{latex_text(note)}\n" for note in self.notes[1:])])

    def _latex_table(self, rows: list[list[str]], caption: str) -> str:
        def line(row: list[str], number: Any) -> str:
            cells = [
                latex_text(cell) if position < self.labels else number(cell)
                for position, cell in enumerate(row)
            ]
            return " & ".join(cells) + r" \\"

        lines = [r"\begin{table}[htbp]", r"\centering\footnotesize\setlength{\tabcolsep}{3pt}"]
        lines.append(rf"\caption{{{latex_text(caption)}}}")
        lines.append(rf"\begin{{tabular}}{{{'l' * self.labels}{'r' * (len(self.header) - self.labels)}}}")
        lines += [r"\hline", line(self.header, latex_text)]
        for row in rows:
            lines += [r"\hline"] * bool(row[0]) + [line(row, _latex_number)]
        return "\n".join([*lines, r"\hline", r"\end{tabular}", r"\end{table}", ""])


def markdown_text(text: str) -> str:
    # An underscore between letters is plain text already, and most labels have one.
    return re.sub(r"([\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", text).replace("\n", " ")


def latex_text(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)


def _latex_number(text: str) -> str:
    if power := _POWER.fullmatch(text):
        return rf"${power[1]}\times 10^{{{power[2]}}}$"
    if re.fullmatch(r"-?([\d.]+|inf)", text):
        return "$" + text.replace("inf", r"\infty") + "$"
    return latex_text(text)


def csv_text(columns: Mapping[str, Any]) -> str:
    """Full precision, with unknown values blank."""
    arrays = {name: np.asarray(column) for name, column in columns.items()}
    flat = {name: column.tolist() for name, column in arrays.items() if column.ndim == 1}
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows(
        [_csv_cell(cell) for cell in row] for row in [list(flat), *zip(*flat.values(), strict=True)]
    )
    return text.getvalue()


def _csv_cell(cell: Any) -> Any:
    # A spreadsheet would run such text as a formula.
    if isinstance(cell, str) and cell.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")):
        return f"'{cell}"
    return "" if cell != cell else cell
