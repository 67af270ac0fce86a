"""Digests of everything that a result depends on: settings, users' files, and our own code."""

import ast
import hashlib
import json
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).resolve().parents[1]
DATA_SUFFIXES = {
    ".csv",
    ".tsv",
    ".xlsx",
    ".parquet",
    ".json",
    ".yaml",
    ".yml",
    ".toml",
    ".dat",
    ".txt",
    ".npy",
    ".npz",
}


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, default=str).encode()).hexdigest()[:16]


def sha256(path: str | Path) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


file_digest = cache(sha256)


def _syntax(path: Path) -> ast.AST | None:
    try:
        return ast.parse(path.read_bytes())
    except (SyntaxError, ValueError):
        # The job that runs the file reports this, with its line.
        return None


def content_digest(path: str | Path) -> str:
    """As `file_digest`, but blind to a Python file's comments, layout and line ends."""
    tree = _syntax(Path(path)) if Path(path).suffix == ".py" else None
    return digest(ast.dump(tree)) if tree else file_digest(path)


def library_digest(*patterns: str) -> str:
    return digest([file_digest(path) for pattern in patterns for path in sorted(PACKAGE.glob(pattern))])


def generator_files(name: str) -> list[str]:
    """The patterns of the code behind one generator's trees."""
    return [
        "generators/*.py",
        "generators/shared/*.py",
        *(f"generators/methods/{name}{end}" for end in (".py", "/*.py")),
    ]


def files_used_by(file: str, options: Any = None) -> list[str]:
    """A user's Python file, the modules beside it that it imports, and data files that these name.

    Snakemake sees none of these by itself. The search reads the source and runs nothing.
    """
    root = Path(file).parent
    found, texts = [Path(file)], list(_strings(options))
    for path in found:
        for node in ast.walk(_syntax(path) or ast.Pass()):
            for module in _imported(node, root, path):
                if module.is_file() and module not in found:
                    found.append(module)
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                texts.append(node.value)
    return sorted({*map(str, found), *named_files(texts, [root, Path()], DATA_SUFFIXES)})


def named_files(texts: Iterable[str], folders: list[Path], suffixes: set[str]) -> Iterator[str]:
    for text in texts:
        if len(text) < 250 and text.isprintable() and Path(text).suffix.lower() in suffixes:
            yield from (str(folder / text) for folder in folders if (folder / text).is_file())


def _strings(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _strings(item)


def _imported(node: ast.AST, root: Path, importer: Path) -> Iterator[Path]:
    """Every file that an import statement could mean."""
    if isinstance(node, ast.Import):
        names = [alias.name for alias in node.names]
    elif isinstance(node, ast.ImportFrom):
        names = [f"{node.module or ''}.{alias.name}" for alias in node.names]
        if 0 < node.level <= len(importer.parents):
            root = importer.parents[node.level - 1]
    else:
        return
    for name in names:
        folder = root
        for part in filter(None, name.split(".")):
            yield folder / f"{part}.py"
            folder /= part
            yield folder / "__init__.py"
