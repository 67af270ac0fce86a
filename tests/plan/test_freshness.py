import json
import subprocess
import sys

import pytest

from sceneval.plan import freshness
from sceneval.plan.freshness import begin_run, closing_message, finish_run


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(freshness, "closing_text", lambda folder: "Verdict")
    (tmp_path / "disk" / "s").mkdir(parents=True)
    (tmp_path / "study").mkdir()
    (tmp_path / "study" / "results").symlink_to(tmp_path / "disk")
    return tmp_path / "study" / "results" / "s"


def test_a_verdict_is_withheld_from_a_new_stamp_until_its_run_has_finished(folder):
    assert "older than the config" in closing_message(folder, ["stamp"])
    begin_run(folder, ["stamp"])
    (folder / "stamp").touch()
    assert "older than the config" in closing_message(folder, ["stamp"])
    finish_run(folder)
    begin_run(folder, ["stamp"])
    assert closing_message(folder, ["stamp"]) == "Verdict"


def test_a_file_that_changed_during_the_run_is_warned_of(folder):
    root, reads = folder.parents[1], "work/reads/model/0/0"
    record = {"root": str(root), "files": {str(root / "a"): None}, "searches": [], "written": []}
    (folder / reads).mkdir(parents=True)
    (folder / reads / "0.json").write_text(json.dumps(record))
    (folder / "provenance.json").write_text(json.dumps({"reads": [reads]}))
    assert closing_message(folder, []) == "Verdict"
    (root / "a").touch()
    assert "Warning: a changed while the study ran" in closing_message(folder, [])


def test_cluster_jobs_import_nothing_heavy_for_it():
    code = "import sys, sceneval.plan.freshness; sys.exit('numpy' in sys.modules or 'pyarrow' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
