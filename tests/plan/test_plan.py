import subprocess
import sys

import pytest

from sceneval.config.loading import check_config
from sceneval.errors import ConfigError
from sceneval.plan.cells import batches, slug
from sceneval.plan.fingerprints import files_used_by, generator_files
from sceneval.plan.limits import check_limits
from sceneval.plan.resources import Estimates
from sceneval.plan.study import Plan
from studies import example


def test_batches_keep_their_boundaries():
    assert batches(120, None) == ["1-25", "26-50", "51-100", "101-120"]
    assert batches(1000, None)[:3] == batches(120, None)[:3]
    assert batches(3, 1) == ["1-1", "2-2", "3-3"]


def test_labels_give_distinct_plain_file_names():
    slugs = [slug(label) for label in ("mc", "MC", "m c", "m/c", "../..", "é")]
    assert len(set(slugs)) == 6
    assert all(set(name) <= set("abcdefghijklmnopqrstuvwxyz0123456789_-") for name in slugs)


def test_modules_packages_and_data_files_are_found_without_running_anything(tmp_path):
    files = {
        "model.py": "import numpy\nfrom pack import a\ndef build():\n    import late\n    'costs.csv'\n1/0",
        "pack/__init__.py": "",
        "pack/a.py": "from . import b",
        "pack/b.py": "",
        **dict.fromkeys(["late.py", "costs.csv", "given.json"], ""),
    }
    for name, text in {**files, "unused.py": ""}.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    found = files_used_by(str(tmp_path / "model.py"), {"network": ["given.json"]})
    assert found == sorted(str(tmp_path / name) for name in files)


def test_a_built_in_generators_code_belongs_to_its_own_method():
    assert "generators/methods/moment_matching/*.py" in generator_files("moment_matching")
    assert not any("moment" in pattern for pattern in generator_files("monte_carlo"))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sizes": [10**9]}, r"1,000,000,001 nodes, which take at least 48.0 GB. The limit is 20,000,000"),
        ({"sizes": None, "branchings": [[100] * 200]}, "about 1e400 nodes"),
        ({"replications": 10**7}, "replications: 10,000,000"),
        ({"replications": 10**5, "batch_size": 1}, "800,000 batches"),
        ({"replications": 10**5, "sizes": [10**7]}, "would fill 96,000.0 GB"),
        ({"benchmark": {"size": 10**10}}, "benchmark.size"),
    ],
)
def test_absurd_studies_are_refused_with_the_estimate(changes, message):
    with pytest.raises(ConfigError, match=message):
        Plan(check_config(example("config", **changes)))


def test_the_number_of_variables_counts_once_it_is_known():
    with pytest.raises(ConfigError, match="values"):
        check_limits(check_config(example("config", sizes=[10**7])), variables=500)


def test_requests_grow_with_the_work_and_on_retry(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plan = Plan(check_config(example("config", sizes=[50, 500_000])))
    (tmp_path / "results/paper/work").mkdir(parents=True)
    (tmp_path / "results/paper/work/model.parquet").write_bytes(bytes(10_000))
    small, large = (Estimates(plan).solve(cell, 25) for cell in plan.cells[:2])
    assert large.megabytes(1) > 10 * small.megabytes(1)
    assert large.minutes(1) > 10 * small.minutes(1)
    assert (small.megabytes(2), small.minutes(2)) == (2 * small.megabytes(1), 4 * small.minutes(1))


def test_what_every_cluster_job_reads_again_imports_nothing_heavy():
    code = """
import sys
import sceneval.plan.resources, sceneval.plan.startup, sceneval.report.summary
sys.exit(", ".join({"numpy", "pyarrow", "pandas", "pyomo", "scipy"} & set(sys.modules)) or 0)"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
