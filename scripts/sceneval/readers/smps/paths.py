"""Finding the three files of an SMPS problem."""

from pathlib import Path

from sceneval.errors import DataError, listing

EXTENSIONS = {
    "core": (".cor", ".core", ".mps"),
    "time": (".tim", ".time"),
    "stoch": (".sto", ".stoch", ".stoc"),
}


def smps_files(stem: str | Path) -> tuple[Path, Path, Path]:
    """The core, time and stoch files. `stem` may also be one of them, which is then the one of its kind."""
    given = Path(stem)
    has_extension = any(given.suffix.lower() in extensions for extensions in EXTENSIONS.values())
    base = given.with_suffix("") if has_extension else given
    try:
        files = sorted(path for path in base.parent.iterdir() if path.stem == base.name and path.is_file())
    except OSError as error:
        raise DataError(f"{given}: the folder {base.parent} cannot be read ({error.strerror})") from error
    if has_extension and given not in files:
        raise DataError(f"{given}: there is no such file")
    found, missing = [], []
    for kind, extensions in EXTENSIONS.items():
        matches = [path for path in files if path.suffix.lower() in extensions]
        if given in matches:
            matches = [given]
        if len(matches) > 1:
            raise DataError(
                f"{base}: there are several {kind} files ({listing(path.name for path in matches)}). "
                "Give the path of the one to use, with its extension."
            )
        if not matches:
            missing.append(f"no {kind} file ({listing(base.name + extension for extension in extensions)})")
        found += matches
    if missing:
        hint = " This is a folder: add the name that the three files share." if base.is_dir() else ""
        raise DataError(f"{base}: there is {' and '.join(missing)}.{hint}")
    core, time, stoch = found
    return core, time, stoch
