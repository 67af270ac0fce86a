"""Whether a folder's verdict belongs to the config as it is now, which the files' times cannot tell."""

from collections.abc import Iterable
from pathlib import Path

from sceneval.errors import listing
from sceneval.plan.reads import MOST_NAMED, changed_reads
from sceneval.report.summary import closing_text, wrapped

NOT_TOUCHED = "so nothing was touched"


def _unfinished(folder: str | Path) -> Path:
    """It exists from the first new stamp until all results have caught up with the stamps."""
    return Path(folder, "work", "unfinished")


def is_current(folder: str | Path, stamps: Iterable[str]) -> bool:
    """`stamps` are the plan's, relative to `folder`."""
    return all(Path(folder, stamp).exists() for stamp in stamps) and not _unfinished(folder).exists()


def begin_run(folder: str | Path, stamps: Iterable[str]) -> None:
    if not is_current(folder, stamps):
        _unfinished(folder).parent.mkdir(parents=True, exist_ok=True)
        _unfinished(folder).touch()


def finish_run(folder: str | Path) -> None:
    _unfinished(folder).unlink(missing_ok=True)


def untouched_note(folder: str | Path) -> str:
    return (
        f"sceneval: note: the results in {folder} are older than the config or its files, {NOT_TOUCHED}. "
        "Run the same command without --touch."
    )


def closing_message(folder: str | Path, stamps: Iterable[str]) -> str:
    """The verdict if it is current, and otherwise what to do."""
    if not is_current(folder, stamps):
        return (
            f"sceneval: note: the results in {folder} are older than the config or its files. Run the whole "
            "study, without --touch; if that finds nothing to do, add --forceall."
        )
    text = closing_text(folder)
    if changes := changed_reads(folder, variables=False):
        warning = (
            f"{listing(changes, MOST_NAMED)} changed while the study ran, so these results are out of date."
        )
        return f"{text}\n\n{wrapped(f'{warning} Run it again.', 'Warning: ')}"
    return text
