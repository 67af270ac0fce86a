"""What plain `snakemake` prints."""

import sys

import pytest

import sceneval
from sceneval.cli.app import main
from studies import NO_EXTRAS, run_study, small_study

LONGEST_LINE = 250


def longest(output):
    return max(map(len, output.splitlines()))


def test_a_dry_run_says_what_each_job_does_and_why(tmp_path):
    config = {**small_study(tmp_path, "two_stage"), "replications": 40}
    output = run_study(tmp_path, config, "--dry-run").output
    assert "rule solve:\n    Solving: own, size 8, trees 39-40\n    reason: Missing output files" in output
    assert longest(output) < 3 * LONGEST_LINE
    assert longest(run_study(tmp_path, config, "--dry-run", "--verbose").output) > 10 * LONGEST_LINE


@pytest.mark.slow
def test_no_list_of_files_is_printed_but_the_log_has_them(tmp_path):
    config = {**small_study(tmp_path, "two_stage"), "replications": 20, "tests": NO_EXTRAS}
    run = run_study(tmp_path, config)
    assert longest(run.output) < LONGEST_LINE
    assert f"{run.jobs.total()} of {run.jobs.total()} steps" in run.output
    assert longest(next((tmp_path / ".snakemake" / "log").iterdir()).read_text()) > 4 * LONGEST_LINE

    (tmp_path / "own.py").write_text("def generate(truth, size, rng):\n    raise KeyError('mine')\n")
    failed = run_study(tmp_path, config, fails=True).output
    assert ("KeyError: 'mine'" in failed, longest(failed) < 2 * LONGEST_LINE) == (True, True)


@pytest.mark.parametrize("command", ["run", "check"])
def test_windows_is_sent_to_wsl(monkeypatch, command):
    run = sceneval.run
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(sys, "argv", ["sceneval", command])
    with pytest.raises(sceneval.ScenevalError, match="WSL"):
        run("config.yaml")
    with pytest.raises(SystemExit, match="sceneval: error: .* WSL"):
        main()
