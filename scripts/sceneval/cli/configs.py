"""Which config a command means."""

from pathlib import Path

from sceneval.api.workflow import config_in
from sceneval.plan.home import HOME

PAPER = HOME / "config" / "config.yaml"


def config_file(given: Path | None) -> Path:
    if given is not None:
        return config_in(given)
    if Path("config.yaml").is_file():
        return Path("config.yaml")
    print("There is no config.yaml here, so this is the paper's study.", flush=True)
    return PAPER
