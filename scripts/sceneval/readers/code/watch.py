"""Hearing which files, folders and environment variables a user's code reads while it runs."""

import glob
import os
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import wraps
from importlib.util import source_from_cache
from pathlib import Path
from types import FrameType
from typing import Any
from urllib.parse import unquote, urlsplit

from sceneval.readers.code.whose import is_installed

# The "function" under which a file's top level is heard.
TOP_LEVEL = "<module>"

# These change by themselves, or differ between the nodes of a cluster.
_SYSTEM_FOLDERS = (
    *("/dev/", "/proc/", "/sys/", "/etc/", "/System/", "/Library/"),
    *("/usr/bin/", "/usr/lib/", "/usr/lib64/", "/usr/share/"),
)
_STANDARD_LIBRARY = ("<frozen ", f"{Path(glob.__file__).parent}/pathlib", glob.__file__)
# Functions of the standard library that only pass their caller's question on.
_GO_BETWEENS = {
    *("get", "getenv", "__contains__", "setdefault", "pop", "expandvars"),
    *("iterdir", "walk", "_walk", "glob", "iglob", "rglob"),
}
_READ_FOLDERS = ("pyarrow.", "polars.")
# These show their path to Python only by asking whether it is a folder.
_ARROW_FILES = {"memory_map", "OSFile"}

# The time and size of a file, and of the log in which SQLite keeps its latest changes.
State = tuple[tuple[int, int] | None, tuple[int, int] | None]


def state_of(path: Path) -> State:
    def one(name: str) -> tuple[int, int] | None:
        try:
            status = Path(name).stat()
        except OSError:
            return None
        return status.st_mtime_ns, status.st_size

    log = one(f"{os.path.realpath(path)}-wal")
    # A mere reader leaves an empty log.
    return one(str(path)), log if log and log[1] else None


@dataclass
class Reads:
    """What one function, or the top level of one file, was heard to do."""

    # Each file as it was when first met. Those not in `opened` went to code that may have written them.
    files: dict[Path, State] = field(default_factory=dict)
    opened: set[Path] = field(default_factory=set)
    written: set[Path] = field(default_factory=set)
    # A folder, and a pattern of the names that were looked for in it.
    searches: set[tuple[Path, str]] = field(default_factory=set)
    variables: set[str] = field(default_factory=set)
    # What need not be looked into again, as a sampler is called thousands of times.
    heard: set[tuple[Any, ...]] = field(default_factory=set)


def _is_users(frame: FrameType) -> bool:
    name = frame.f_code.co_filename
    return not name.startswith("<") and not is_installed(name)


def _asked_by_user(frame: FrameType | None) -> bool:
    while frame and frame.f_code.co_name in _GO_BETWEENS and not _is_users(frame):
        frame = frame.f_back
    return frame is not None and _is_users(frame)


def _is_a_librarys_affair(frame: FrameType | None) -> bool:
    """Whether a package reads its settings while it is imported, or a traceback its lines."""
    while frame and not _is_users(frame):
        if frame.f_code.co_name == TOP_LEVEL or frame.f_globals.get("__name__") == "linecache":
            return True
        frame = frame.f_back
    return False


def _path_of(name: Any) -> Path | None:
    """Links are kept as they are, so that one which is pointed elsewhere counts as changed."""
    text = os.fsdecode(name)
    if text.startswith("file:"):
        text = unquote(urlsplit(text).path)
    elif "://" in text:
        return None
    if text == ":memory:" or not text.isprintable():
        return None
    is_cached = text.endswith(".pyc") and (sys.pycache_prefix or "__pycache__") in text
    path = Path(source_from_cache(text) if is_cached else text).absolute()
    if ".." in path.parts:
        path = path.resolve() if path.name == ".." else path.parent.resolve() / path.name
    is_foreign = f"{path}/".startswith(_SYSTEM_FOLDERS) or ".snakemake" in path.parts or is_installed(str(path))
    return None if is_foreign else path


class Watch:
    def __init__(self) -> None:
        self.reads: dict[tuple[str, str | None], Reads] = defaultdict(Reads)
        self.started: int | None = None
        self._now: Reads | None = None
        self._is_listening = False
        self._copying: tuple[int, int] | None = None

    def start(self) -> None:
        self.started = self.started or time.time_ns()

    @contextmanager
    def over(self, file: str | Path, function: str | None) -> Iterator[None]:
        """What the block reads is put down to this function, but for what a block within it reads."""
        if self.started and not self._is_listening:
            # Only now, so that a job which runs no code of the user's pays nothing.
            self._listen()
        outer, self._now = self._now, self.reads[str(file), function] if self.started else None
        try:
            yield
        finally:
            self._now = outer

    def _listen(self) -> None:
        self._is_listening = True
        events: dict[str, Callable[..., None]] = {
            "open": self._open,
            "import": lambda reads, frame, module, file, *_: self._file(reads, frame, file),
            "sqlite3.connect": self._file,
            "os.rename": lambda reads, frame, old, new, *_: self._open(reads, frame, new, "w", os.O_WRONLY),
            "os.listdir": self._list,
            "os.scandir": self._list,
            "glob.glob/2": lambda reads, frame, pattern, _, root, *__: self._search(
                reads, frame, root, pattern
            ),
            "pathlib.Path.glob": self._search,
            "pathlib.Path.rglob": lambda reads, frame, folder, name: self._search(
                reads, frame, folder, f"**/{name}"
            ),
        }

        def hear(event: str, arguments: tuple[Any, ...]) -> None:
            if event in events:
                self._tell(events[event], arguments)

        sys.addaudithook(hear)
        # No audit event tells of these. Readers in C and C++ nearly all pass a path through the first two.
        self._wrap(os.path, ["expanduser"], self._expand)
        self._wrap(os, ["fspath"], self._convert)
        self._wrap(os.path, ["exists", "isfile", "isdir"], self._probe)
        self._wrap(Path, ["exists", "is_file", "is_dir"], self._probe)
        self._wrap(type(os.environ), ["__getitem__"], self._variable)
        self._wrap(type(os.environ), ["keys"], self._all_variables)

    def _wrap(self, owner: Any, names: list[str], listener: Callable[..., None]) -> None:
        def wrapped(function: Callable[..., Any]) -> Callable[..., Any]:
            @wraps(function)
            def call(*arguments: Any, **keywords: Any) -> Any:
                if self._now is not None:
                    self._tell(listener, arguments)
                return function(*arguments, **keywords)

            return call

        for name in names:
            setattr(owner, name, wrapped(getattr(owner, name)))

    def _tell(self, listener: Callable[..., None], arguments: tuple[Any, ...]) -> None:
        if (reads := self._now) is not None:
            # What is no path at all is for the function that was called to refuse.
            try:  # noqa: SIM105, as this is on the hot path
                listener(reads, sys._getframe(2), *arguments)
            except (OSError, TypeError, ValueError, RuntimeError):
                pass

    def _new(self, reads: Reads, frame: FrameType, name: Any, how: Any) -> Path | None:
        """The path, unless it is no input, or has been heard of in this way before."""
        if name is None or isinstance(name, int) or (key := (how, name, os.getcwd())) in reads.heard:  # noqa: PTH109
            return None
        path = _path_of(name)
        if path and _is_a_librarys_affair(frame):
            return None
        reads.heard.add(key)
        return path

    def _file(self, reads: Reads, frame: FrameType, name: Any) -> None:
        if (path := self._new(reads, frame, name, "named")) and not path.is_dir():
            reads.files.setdefault(path, state_of(path))

    def _open(self, reads: Reads, frame: FrameType, name: Any, _mode: Any, flags: int) -> None:
        if flags & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL):
            if path := self._new(reads, frame, name, "written"):
                reads.written.add(path)
        elif flags & os.O_RDWR:
            self._file(reads, frame, name)
        elif (path := self._new(reads, frame, name, "opened")) and not path.is_dir():
            reads.files.setdefault(path, state_of(path))
            reads.opened.add(path)

    def _convert(self, reads: Reads, frame: FrameType, name: Any) -> None:
        # The standard library converts each piece of a path that it joins.
        if not frame.f_code.co_filename.startswith(_STANDARD_LIBRARY):
            self._file(reads, frame, name)

    def _expand(self, reads: Reads, frame: FrameType, name: Any) -> None:
        if os.fsdecode(name).startswith("~"):
            if (name := Path(os.fsdecode(name))).parts[0] != "~":
                return
            name = Path(os.environ.get("HOME", ""), *name.parts[1:])
        self._file(reads, frame, name)
        reads_folders = frame.f_globals.get("__name__", "").startswith(_READ_FOLDERS)
        if reads_folders and (folder := self._new(reads, frame, name, "data set")) and folder.is_dir():
            reads.searches.add((folder, "**"))
            for found in glob.glob("**", root_dir=folder, recursive=True):  # noqa: PTH207
                self._file(reads, frame, folder / found)

    def _search(self, reads: Reads, frame: FrameType, folder: Any, pattern: Any) -> None:
        if _asked_by_user(frame):
            parts = Path(os.fsdecode(pattern)).parts
            fixed = next((depth for depth, part in enumerate(parts) if glob.has_magic(part)), len(parts) - 1)
            if path := self._new(reads, frame, Path(os.fsdecode(folder or "."), *parts[:fixed]), parts):
                reads.searches.add((path, "/".join(parts[fixed:])))

    def _list(self, reads: Reads, frame: FrameType, folder: Any) -> None:
        self._search(reads, frame, folder, "*")

    def _probe(self, reads: Reads, frame: FrameType, name: Any) -> None:
        if _is_users(frame):
            if path := self._new(reads, frame, name, "probed"):
                reads.searches.add((path.parent, glob.escape(path.name)))
            if not _ARROW_FILES.isdisjoint(frame.f_code.co_names):
                self._file(reads, frame, name)

    def _all_variables(self, _reads: Reads, frame: FrameType, _environ: Any) -> None:
        # `dict(os.environ)` goes on to ask for every variable, and no result depends on them all.
        self._copying = id(frame.f_code), frame.f_lasti

    def _variable(self, reads: Reads, frame: FrameType, _environ: Any, name: Any) -> None:
        is_new = name not in reads.variables and self._copying != (id(frame.f_code), frame.f_lasti)
        if is_new and _asked_by_user(frame):
            reads.variables.add(os.fsdecode(name))


watch = Watch()
