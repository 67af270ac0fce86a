"""The smaller tables of the HTML page."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from sceneval.evaluation.stability import mean_of
from sceneval.report.cut_short import amount_text
from sceneval.report.grid import Grid
from sceneval.report.numbers import MISSING, percent, rounded_to_zero, share_text, short, with_spread
from sceneval.report.reasons import sentence
from sceneval.storage.tables import Table
from sceneval.verdict import answers, trend
from sceneval.verdict.comparison import Rank
from sceneval.verdict.history import HeldOutRank
from sceneval.verdict.records import named_cells, records_of

# Enough to show a pattern, where every tree of a large study may have failed.
MOST_FAILURES = 50
# The outcomes whose stored names do not explain themselves.
_WHY_NOT = {
    trend.IMPROVING: "still improving with size",
    trend.UNCLEAR: "trend unclear",
    answers.ONE_SIZE: "only one size tested",
    answers.WHOLE_DATA: "needs all the data",
    answers.RARE_TREES: "rare bad trees",
    answers.UNSEEN: "benchmark lacks outcomes",
    answers.BENCHMARK_ERROR: "benchmark too small",
    answers.SUBSAMPLE_ERROR: "subsample too small",
    answers.SHORT_HISTORY: "history too short",
    answers.NO_GAIN: "worse than the mean scenario",
    answers.LOOSE_INTERVAL: "gap interval too wide",
    answers.NOT_CONVERGED: "SDDP not converged",
    answers.LOOK_AHEAD: "covers only the look-ahead",
    answers.ONE_TREE: "always the same tree",
}
_FURTHER_TESTS = {
    "decisions' relative spread": "how much the root decision varies between trees, as a share of its size",
    "cross loss": "what a tree loses with another tree's root decision",
    "cross difference": "how far two trees' objectives are apart, when each is given the other's root decision",
    "gap is at most": "an upper confidence limit on the gap, which needs no optimum",
    "Wasserstein": "the distance from a tree to the benchmark, in the data's units; ≈ marks an estimate",
    "nested distance": "how far a tree's paths, and what is known along them, are from the benchmark's; n/a "
    "where the two are too large",
    "Pflug's bound": "the largest gap that this distance allows",
}


def _without_empty_columns(header: list[str], rows: list[list[str]], labels: int) -> Grid:
    kept = [column for column in range(len(header)) if any(row[column] not in ("", MISSING) for row in rows)]
    return Grid([header[column] for column in kept], [[row[column] for column in kept] for row in rows], labels)


def _why_not(outcome: str) -> str:
    return f"no: {_WHY_NOT.get(outcome, outcome.replace('_', ' '))}"


def verdict_grid(verdict: Table) -> Grid:
    """The size from which each method passes, or else its outcome."""
    rows = [
        [
            row["method"] + " (recommended)" * bool(row["recommended"]),
            *(
                row[f"{prefix}branching"] or _why_not(row[f"{prefix}outcome"])
                for prefix in ("decision_", "value_", "")
            ),
        ]
        for row in verdict.rows()
    ]
    header = ["method", "decisions trusted from", "value trusted from", "joint test passed from"]
    if "violation" in verdict.columns:
        header.append("violation there, or at the largest size")
        rows = [[*row, share_text(share)] for row, share in zip(rows, verdict["violation"], strict=True)]
    return Grid(header, rows, 4)


def holdout_grid(holdout: Table) -> Grid:
    rows = []
    for row in records_of(HeldOutRank, holdout):
        is_known = np.isfinite(row.held_out)
        behind = [short(rounded_to_zero(row.behind, row.held_out)), short((row.high - row.low) / 2)]
        name = f"{row.rank}. " * bool(is_known) + row.method
        measured = short(row.held_out, 5), share_text(row.violation)
        rows.append([row.branching, name, *measured, *(behind if row.rank > 1 else ["", ""])])
    header = ["size", "method", "held-out value", "violation", "behind the first", "±"]
    return _without_empty_columns(header, rows, 2)


def ranking_grid(ranking: Table) -> Grid:
    rows = []
    for row in records_of(Rank, ranking):
        value, half_width = with_spread(row.out_of_sample_mean, (row.high - row.low) / 2)
        gap = short(rounded_to_zero(row.gap_mean, row.out_of_sample_mean))
        half_width = MISSING if half_width == "inf" else half_width
        rows.append(
            [
                row.branching,
                f"{row.rank}. " * bool(np.isfinite(row.out_of_sample_mean)) + row.method,
                value,
                half_width,
                gap,
                share_text(row.violation),
                "" if np.isnan(row.violation) else "yes" if row.keeps_limits else "not shown",
                str(row.beats),
                short(row.seconds),
            ]
        )
    header = ["size", "method", "true value", "±", "gap", "violation", "keeps the limits", "clearly beats"]
    return _without_empty_columns([*header, "seconds per tree"], rows, 2)


def cells_grid(tables: Mapping[str, Table]) -> Grid:
    """One row a method and size, with a column or two from each further test that was run."""
    stability = tables["stability"]
    cells = list(zip(stability["method"], stability["branching"], strict=True))

    def means(table: Table, column: str) -> list[str]:
        found = {cell.key: mean_of(rows[column]) for cell, rows in named_cells(table)}
        return [
            short(rounded_to_zero(found[cell], level))
            for cell, level in zip(cells, stability["in_sample_mean"], strict=True)
        ]

    columns = {
        "decisions' relative spread": list(
            map(percent, np.round(tables["solution_stability"]["relative_spread"], 6))
        )
    }
    if summary := tables.get("cross_summary"):
        columns |= {
            "cross loss": means(summary, "loss_mean"),
            "cross difference": means(summary, "cross_difference_mean"),
        }
    if (intervals := tables.get("gap_intervals")) and "limits" not in stability.about:
        columns["gap is at most"] = means(intervals.where(intervals["procedure"] == "mrp"), "upper")
    if distances := tables.get("wasserstein"):
        estimated = {cell.key: rows["estimated"].any() for cell, rows in named_cells(distances)}
        texts = zip(cells, means(distances, "distance"), strict=True)
        name = "nested distance" if distances.about.get("nested") else "Wasserstein"
        columns[name] = ["≈ " * bool(estimated[cell]) + text for cell, text in texts]
        if not np.isnan(distances["pflug_bound"]).all():
            columns["Pflug's bound"] = means(distances, "pflug_bound")
    rows = [[*cell, *texts] for cell, *texts in zip(cells, *columns.values(), strict=True)]
    notes = [f"{sentence(name)}: {_FURTHER_TESTS[name]}." for name in columns]
    return Grid(["method", "size", *columns], rows, 2, notes=notes)


def optimum_sentences(tables: Mapping[str, Table]) -> Iterator[str]:
    optimum = next(tables["reference"].rows())
    if optimum["status"] == "time_limit":
        found = {"best solution is worth": optimum["best_found"], "bound is": optimum["bound"]}
        told = (f" Its {what} {short(value, 7)}." for what, value in found.items() if np.isfinite(value))
        yield f"The search for the optimum ran out of time.{''.join(told)}"
    for row in tables["information_value"].rows() if "information_value" in tables else ():
        evpi, vss = (amount_text(row, name) for name in ("evpi", "vss"))
        note = f" Note: {row['note']}." if row["note"] else ""
        is_undefined = np.isnan(row["vss"]) and "limits" in tables["stability"].about
        loss = "" if is_undefined else f" Solving for the mean scenario alone would lose {vss} (VSS)."
        yield f"Perfect foresight would gain {evpi} (EVPI).{loss}{note}"
    if "limits" in tables["stability"].about:
        return
    for row in tables["lower_bound"].rows() if "lower_bound" in tables else ():
        if not row["trees"]:
            continue
        estimate, half_width = with_spread(row["estimate"], (row["high"] - row["low"]) / 2)
        error = (
            f"± {half_width} ({percent(row['confidence'])})" if half_width != MISSING else "with no known error"
        )
        yield (
            f"The mean optimum of {row['trees']} sampled trees of {row['size']:,} scenarios is {estimate} "
            f"{error}. In expectation it bounds the true optimum from {row['bounds_optimum_from']}."
        )


def failures_grid(runs: Table) -> Grid | None:
    runs = runs.where(runs["status"] != "cut_short")
    failed = runs.where(
        (runs["status"] != "optimal") | ~np.isin(runs["evaluation_status"], ["optimal", "not_evaluated"])
    )
    if not len(failed):
        return None
    rows = [_failure(row) for row in failed.where(np.arange(len(failed)) < MOST_FAILURES).rows()]
    notes = [f"These are the first {MOST_FAILURES} of {len(failed)}; runs.parquet has all."] * (
        len(failed) > MOST_FAILURES
    )
    return Grid(
        ["method", "size", "tree", "what happened", "for example in", "probability"], rows, 5, notes=notes
    )


def _failure(row: Mapping[str, Any]) -> list[str]:
    solved = row["status"] == "optimal"
    what = f"{row['evaluation_status']} out of sample" if solved else f"solve: {row['status']}"
    mass = percent(row["infeasible_probability"]) if row["infeasible_probability"] > 0 else MISSING
    return [
        row["method"],
        row["branching"],
        str(row["replication"]),
        what.replace("_", " "),
        row["infeasible_example"],
        mass,
    ]
