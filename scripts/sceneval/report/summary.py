"""What is printed when a run ends."""

import json
import textwrap
from pathlib import Path

WIDTH = 100
# More would push Table 1 off the screen.
MOST_WARNINGS = 10


def wrapped(text: str, first: str = "") -> str:
    return textwrap.fill(
        text,
        WIDTH,
        initial_indent=first,
        subsequent_indent=" " * len(first),
        break_on_hyphens=False,
        break_long_words=False,
    )


def closing_text(folder: str | Path) -> str:
    folder = Path(folder)
    warnings = json.loads((folder / "provenance.json").read_text(encoding="utf-8"))["warnings"]
    if len(warnings) > MOST_WARNINGS:
        warnings[MOST_WARNINGS:] = [f"{len(warnings) - MOST_WARNINGS} more, in {folder / 'provenance.json'}"]
    headline, *reasons = (folder / "verdict.txt").read_text(encoding="utf-8").splitlines()
    parts = [
        (folder / "work" / "table1.txt").read_text(encoding="utf-8").rstrip(),
        "\n".join(wrapped(warning, "Warning: ") for warning in warnings),
        # Left to the terminal to wrap, so that a config change can be copied whole.
        "\n".join([f"Verdict: {headline}", *(f"  {reason}" for reason in reasons)]),
        f"Report: {folder / 'report.html'}",
    ]
    return "\n\n".join(filter(None, parts))
