"""Exactly which jobs run after each edit, and that the results then equal a clean run's."""

import json
import shutil
import subprocess
import sys
from collections import Counter

import pytest
import yaml

from studies import ROOT, SNAKEMAKE, assert_same_results, run_study, small_study

pytestmark = pytest.mark.slow

# They only note a part of the config.
NOTES = ("stamp", "time_limits")
END = Counter(["provenance", "html_report", "all"])
FIGURES = Counter(["figures", "tree_figures"])
# For what does not depend on which rules a study has.
one_kind = pytest.mark.parametrize("finished", ["two_stage"], indirect=True)
every_kind = pytest.mark.parametrize("finished", ["two_stage", "multi_stage", "sddp"], indirect=True)


class Study:
    """A finished study of one method, one size and two batches, and the jobs that its parts take."""

    def __init__(self, directory, kind, config):
        self.directory, self.config, self.is_two_stage = directory, config, kind == "two_stage"
        two = self.is_two_stage
        self.after_solve = ["evaluate", "gap_evaluate"] if two else ["roll", "evaluate_policy"]
        self.by_verdict = Counter(["verdict", "cross_test", "wasserstein", *["gap_intervals"] * two])
        self.summaries = Counter(["runs", "stability", "table1", "solution_stability", "unseen_outcomes"])
        self.summaries += self.by_verdict + FIGURES + END
        self.on_reference = Counter(["compile_model", "reference", "baseline"])
        self.on_reference += Counter(["solve", "information_value", "resample_history"] * two)
        self.held_out, self.of_cell = Counter(["hold_out"]), ["cross_evaluate", "rare_trees"]
        if kind == "sddp":
            self.after_solve, self.of_cell = ["simulate"], ["cross_evaluate"]
            self.summaries += Counter(["policies"])
            self.on_reference += Counter(["resample_history"])

    def solves(self, batches=2):
        return Counter(["solve", *self.after_solve] * batches + self.of_cell)

    def cell(self, batches=2):
        made = Counter(["trees"] * batches + ["distances"])
        return self.solves(batches) + made + self.held_out

    def edit(self, file, old, new):
        text = (self.directory / file).read_text()
        assert old in text
        (self.directory / file).write_text(text.replace(old, new))

    def expect(self, jobs, *flags, snakemake=SNAKEMAKE, **changes):
        self.config = {**self.config, **changes}
        run = run_study(self.directory, self.config, *flags, snakemake=snakemake)
        assert {rule: count for rule, count in run.jobs.items() if rule not in NOTES} == dict(jobs)
        return run

    def assert_as_if_clean(self):
        clean = self.directory.parent / "clean"
        shutil.rmtree(clean, ignore_errors=True)
        shutil.copytree(self.directory, clean, ignore=shutil.ignore_patterns("results", ".snakemake"))
        assert_same_results(self.directory / "results" / "s", run_study(clean, self.config).folder)


@pytest.fixture(scope="module", params=["two_stage", "multi_stage"])
def finished(request, tmp_path_factory):
    directory = tmp_path_factory.mktemp(request.param)
    config = small_study(directory, request.param)
    return directory, request.param, config, run_study(directory, config).jobs


@pytest.fixture
def study(finished, tmp_path):
    directory, kind, config, jobs = finished
    shutil.copytree(directory, tmp_path / "study")
    copy = Study(tmp_path / "study", kind, config)
    copy.everything = Counter({rule: count for rule, count in jobs.items() if rule not in NOTES})
    return copy


def reversed_keys(value):
    return {key: reversed_keys(value[key]) for key in reversed(value)} if isinstance(value, dict) else value


@one_kind
def test_comments_key_order_times_and_a_moved_folder_run_nothing(study):
    study.edit("model.py", "import pyomo", "# A comment.\nimport pyomo")
    (study.directory / "demand.csv").touch()
    study.config = reversed_keys(study.config)
    assert "Nothing to be done" in study.expect({}).output
    path = study.directory / "study.yaml"
    path.write_text("# A comment.\n" + yaml.safe_dump(study.config, default_flow_style=True))
    command = [*SNAKEMAKE, "-d", study.directory, "--configfile", path, "-c1"]
    assert "Nothing to be done" in subprocess.run(command, text=True, capture_output=True, check=True).stderr


def test_sizes_and_methods_added_and_removed(study):
    key, first, second = ("sizes", 8, 12) if study.is_two_stage else ("branchings", [4, 3], [5, 2])
    study.expect(study.cell() + study.summaries, **{key: [first, second]})
    methods = {**study.config["methods"], "monte_carlo": {}}
    study.expect(study.cell() + study.cell() + study.summaries, methods=methods)
    study.expect(study.summaries, methods={"monte_carlo": {}}, **{key: [second]})
    study.assert_as_if_clean()


@one_kind
def test_more_replications(study):
    # The batch 3-3 grows to 3-4, and 5-5 is new. The distances, of the first tree, stay.
    study.expect(study.solves() + Counter(trees=2) + study.summaries, replications=5)
    study.assert_as_if_clean()


@every_kind
def test_the_model_its_options_and_its_modules_make_no_trees(study):
    jobs = study.solves() + study.held_out + study.on_reference + study.summaries
    study.expect(jobs, model={"file": "model.py", "options": {"cost": 6}})
    if study.is_two_stage:
        study.edit("model.py", "sense=pyo.maximize", "sense=-1")
        study.expect(jobs)
        study.edit("prices.py", "15", "16")
        # Snakemake's own records of earlier runs are not needed to notice.
        shutil.rmtree(study.directory / ".snakemake")
        study.expect(jobs)
        study.assert_as_if_clean()


@one_kind
def test_one_methods_options_and_code(study):
    own = study.config["methods"]["own"]
    study.expect(study.cell() + study.summaries, methods={"own": own, "monte_carlo": {}})
    study.edit("own.py", "rng):\n    return", "rng, factor=1.1):\n    return factor *")
    study.expect(study.cell() + study.summaries)
    study.expect(
        study.cell() + study.summaries, methods={"own": {**own, "options": {"factor": 0.9}}, "monte_carlo": {}}
    )
    study.assert_as_if_clean()


def test_the_data_and_the_seed(study):
    study.edit("demand.csv", "2001-03,", "2001-03,1")
    study.expect(study.everything)
    study.expect(study.everything - Counter(["read_data", "fit_pca"]), seed=2)


@one_kind
def test_the_tolerance_and_figure_settings_solve_nothing(study):
    study.expect(study.by_verdict + FIGURES + END, verdict={"absolute": 50})
    study.expect(FIGURES + END, figures={"formats": ["svg"], "dpi": 60})
    study.assert_as_if_clean()


@one_kind
def test_a_test_turned_off_leaves_no_table_behind(study):
    tests = {**study.config.get("tests", {}), "cross_test": False}
    run = study.expect(study.summaries - Counter(["cross_test"]), tests=tests)
    assert not list(run.folder.rglob("cross*.p[an]*"))


@one_kind
def test_a_new_version_computes_everything_again_and_says_so(study, tmp_path):
    newer = tmp_path / "newer"
    shutil.copytree(ROOT, newer, ignore=shutil.ignore_patterns(".*", "results"))
    (newer / "scripts" / "sceneval" / "version.py").write_text('__version__ = "99.0"\n')
    run = study.expect(
        study.everything, snakemake=[sys.executable, "-m", "snakemake", "-s", str(newer / "Snakefile")]
    )
    assert "and this is 99.0" in run.output
    assert json.loads((run.folder / "provenance.json").read_text())["packages"]["sceneval"] == "99.0"


@one_kind
def test_two_studies_share_a_folder(study):
    def state():
        return {path: path.stat().st_mtime_ns for path in (study.directory / "results" / "s").rglob("*")}

    before = state()
    run_study(study.directory, {**study.config, "name": "Zürich & co", "seed": 2})
    study.expect({})
    assert state() == before


@every_kind
def test_cores_batches_and_job_order_change_no_number(study, tmp_path):
    tests = {**study.config.get("tests", {}), "rolling": {"jobs": 3}}
    config = {
        **small_study(tmp_path / "other", "two_stage"),
        "sizes": None,
        "tests": tests,
        **study.config,
        "batch_size": 1,
    }
    other = run_study(tmp_path / "other", {**config, "tests": tests}, "--prioritize", "cross_evaluate", cores=1)
    assert_same_results(study.directory / "results" / "s", other.folder)
