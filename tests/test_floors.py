"""The oldest supported versions, which pyproject.toml states."""

import subprocess
import sys
import tomllib

from packaging.requirements import Requirement

from studies import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
DECLARED = [Requirement(line) for line in PROJECT["dependencies"] + PROJECT["optional-dependencies"]["cluster"]]
FLOORS = {
    requirement.name: clause.version
    for requirement in DECLARED
    for clause in requirement.specifier
    if clause.operator == ">="
}


def test_ci_pins_every_dependency_to_its_floor():
    pins = subprocess.check_output([sys.executable, ROOT / ".ci" / "floors.py"], text=True).split()
    assert pins == [f"{requirement.name}=={FLOORS[requirement.name]}" for requirement in DECLARED]


def test_the_pins_lie_within_the_declared_ranges():
    files = [ROOT / "envs" / f"requirements{part}.txt" for part in ("", "-cluster")]
    pins = dict(line.split("==") for file in files for line in file.read_text().splitlines() if line[0] != "#")
    assert not [requirement for requirement in DECLARED if pins[requirement.name] not in requirement.specifier]


def test_the_snakefile_asks_for_the_same_snakemake():
    assert f'min_version("{FLOORS["snakemake"]}")' in (ROOT / "Snakefile").read_text()


def test_the_command_asks_for_a_missing_argument(tmp_path):
    """Some pairs of Typer and Click run the command without it."""
    done = subprocess.run(
        [sys.executable, "-m", "sceneval", "init"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, "Missing argument" in done.stderr) == (2, True)
