"""A generator is one file, and one row in the docs."""

import re
import shutil
import subprocess
import sys

import jsonschema
import numpy as np
import pytest
from scipy import stats

import sceneval
from sceneval.config.loading import check_config
from sceneval.config.manual import manual
from sceneval.config.methods import generator_names
from sceneval.config.schema import json_schema
from sceneval.generators import methods
from studies import NO_EXTRAS, ROOT, example, run_study, small_study

(BEST_SAMPLE,) = re.findall(
    r"## Adding a generator.*?```python\n(.*?)```", (ROOT / "docs" / "architecture.md").read_text(), re.DOTALL
)


@pytest.fixture
def add(tmp_path, monkeypatch):
    monkeypatch.setattr(methods, "__path__", [*methods.__path__, str(tmp_path)])
    yield (tmp_path / "best_sample.py").write_text
    sys.modules.pop(f"{methods.__name__}.best_sample", None)


def test_a_new_file_serves_python_the_config_the_schema_and_the_manual(add):
    add(BEST_SAMPLE)
    data = np.random.default_rng(0).normal(size=(1000, 1))

    def error(samples):
        trees = (sceneval.generate("best_sample", data, 20, seed=seed, samples=samples) for seed in range(10))
        return np.mean([abs(stats.skew(tree.values[1:, 0]) - stats.skew(data[:, 0])) for tree in trees])

    assert error(200) < error(1) / 2
    config = example("config", methods={"best_sample": {"samples": 3}})
    method = check_config(config).methods["best_sample"]
    assert (method.samples, method.has("converges")) == (3, True)
    jsonschema.validate(config, json_schema())
    assert "| `samples` | integer | `10` | How many are drawn. |" in manual()
    for wrong, message in [
        ({"best_sample": {"sample": 3}}, "methods.best_sample: unknown key 'sample'. Did you mean 'samples'"),
        ({"best_sample": {"samples": 0}}, "methods.best_sample.samples: should be greater"),
        ({"bestsample": {}}, "Did you mean 'best_sample'"),
    ]:
        with pytest.raises(sceneval.ScenevalError, match=message):
            check_config(example("config", methods=wrong))


def test_an_option_may_be_called_as_one_that_implies_another_generator(add):
    add(BEST_SAMPLE.replace("samples", "path"))
    study = check_config(example("config", methods={"best_sample": {"path": 3}}))
    assert study.methods["best_sample"].generator == "best_sample"


@pytest.mark.slow
def test_a_new_file_serves_the_workflow_and_an_edit_of_it_makes_only_its_own_trees_again(tmp_path):
    home, folder = tmp_path / "home", tmp_path / "study"
    for name in ("scripts", "rules", "envs"):
        shutil.copytree(ROOT / name, home / name, ignore=shutil.ignore_patterns("__pycache__"))
    snakemake = [sys.executable, "-m", "snakemake", "--snakefile", shutil.copy(ROOT / "Snakefile", home)]
    (file := home / "scripts/sceneval/generators/methods/best_sample.py").write_text(BEST_SAMPLE)
    config = small_study(folder, "two_stage")
    config |= {
        "methods": {"best_sample": {"samples": 50}, "monte_carlo": {}},
        "tests": NO_EXTRAS,
        "batch_size": 3,
    }
    target = "--", "results/s/tree_quality.parquet"
    quality = run_study(folder, config, *target, snakemake=snakemake).table("tree_quality")
    errors = quality.groupby("method").moment_error.mean()
    assert errors["best_sample"] < errors["monte_carlo"]
    file.write_text(BEST_SAMPLE.replace("min(", "max("))
    assert run_study(folder, config, *target, snakemake=snakemake).jobs["trees"] == 1


def test_every_generator_has_its_row_in_the_docs():
    rows = re.findall(r"^\| `(\w+)` \|", (ROOT / "docs" / "methods.md").read_text(), re.MULTILINE)
    # These three have a page of their own.
    assert set(generator_names()) - set(rows) == {"python", "command", "folder"}


def test_no_generator_imports_anything_heavy_before_it_is_used():
    code = """
import sys
from sceneval.config.schema import generators
assert generators()
sys.exit(", ".join({"numpy", "pyarrow", "pandas", "pyomo", "scipy"} & set(sys.modules)) or 0)"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
