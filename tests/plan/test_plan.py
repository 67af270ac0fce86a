import datetime
import json
import pickle
import subprocess
import sys
from importlib.util import find_spec

import pytest
from pydantic import TypeAdapter

from sceneval.config.loading import check_config
from sceneval.config.schema import generators
from sceneval.config.slices import DataSlice, MethodSlice, ModelSlice
from sceneval.errors import ConfigError
from sceneval.plan.cells import batches, slug
from sceneval.plan.fingerprints import PACKAGE, file_digest, generator_files
from sceneval.plan.limits import check_limits
from sceneval.plan.study import Plan
from sceneval.readers.code.dependencies import files_used_by
from studies import ROOT, example

MARGIN = {"distribution": {"margins": {"a": {"family": "norm"}}}}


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


def test_a_file_that_the_code_writes_is_no_input(tmp_path):
    (tmp_path / "model.py").write_text(
        "scratch = HERE / 'one.dat'\n"
        "scratch.write_text((HERE / 'pattern.txt').read_text())\n"
        "pd.read_csv('given.csv').to_csv('two.csv')\n"
        "open('three.run', mode='w').write(open('head.run').read())\n"
    )
    read = ["given.csv", "head.run", "model.py", "pattern.txt"]
    for name in [*read, "one.dat", "two.csv", "three.run"]:
        (tmp_path / name).touch()
    assert files_used_by(str(tmp_path / "model.py")) == [str(tmp_path / name) for name in read]


def test_a_built_in_generators_code_belongs_to_its_own_method():
    def files(name):
        return {path for pattern in generator_files(name) for path in PACKAGE.glob(pattern)}

    methods = PACKAGE / "generators" / "methods"
    assert files("moment_matching") - files("sobol") == set((methods / "moment_matching").glob("*.py"))
    assert files("sobol") - files("moment_matching") == {methods / "sobol.py"}


def test_the_plan_names_the_modules_of_its_methods_alone():
    modules = Plan(check_config(example("config", methods=["k_medoids"]))).modules
    assert {"kmedoids", "sceneval.generators.methods.k_medoids.medoids"} < set(modules)
    assert "sklearn.cluster" not in modules
    assert all(find_spec(name) for kind in generators().values() for name in kind.imports)


def test_a_job_gets_its_slices_without_building_a_schema_and_records_them_so_that_they_can_be_read_back():
    plan = Plan(check_config(example("config", methods={"m": {"generator": "pca"}}, data=MARGIN, benchmark={})))
    slices = plan.data, plan.model, plan.methods["m"]
    code = """
import json, pickle, sys
from sceneval.plan.fingerprints import as_json
data, model, method = slices = pickle.load(sys.stdin.buffer)
print(json.dumps(as_json(slices)))
sections = data, model.source, model.solver, method.section
sys.exit(any(section.__pydantic_complete__ for section in sections))"""
    done = subprocess.run(
        [sys.executable, "-c", code], input=pickle.dumps(slices), capture_output=True, check=True
    )
    again = TypeAdapter(tuple[DataSlice, ModelSlice, MethodSlice]).validate_python(json.loads(done.stdout))
    assert again == slices


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sizes": [10**9]}, r"1,000,000,001 nodes, which take at least 48.0 GB. The limit is 20,000,000"),
        ({"sizes": None, "branchings": [[100] * 200], "solver": {"engine": "extensive"}}, "about 1e400 nodes"),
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


def test_what_every_cluster_job_reads_again_imports_nothing_heavy():
    code = """
import sys
import sceneval.plan.resources, sceneval.plan.survey, sceneval.plan.startup, sceneval.report.summary
sceneval.plan.startup.plan_study([sys.argv[1]], {}).tracked("model")
sys.exit(", ".join({"numpy", "pyarrow", "pandas", "pyomo", "scipy"} & set(sys.modules)) or 0)"""
    assert (
        subprocess.run([sys.executable, "-c", code, ROOT / "config" / "starter" / "config.yaml"]).returncode
        == 0
    )


def test_options_that_differ_only_in_type_have_different_stamps():
    day = datetime.date(2030, 1, 1)
    options = [{2030: 1}, {"2030": 1}, {2030: 1.0}, {2030: True}, [[2030, 1]], day, str(day)]
    file = str(ROOT / "config" / "starter" / "model.py")
    configs = [{"model": {"file": file, "options": {"a": a}}, "data": MARGIN, "sizes": [5]} for a in options]
    assert len({Plan(check_config(config)).stamp("model") for config in configs}) == len(options)


def test_a_files_digest_follows_edits_and_the_working_directory(tmp_path, monkeypatch):
    found = set()
    for folder, text in (("a", "1"), ("b", "2"), ("b", "33")):
        (tmp_path / folder).mkdir(exist_ok=True)
        monkeypatch.chdir(tmp_path / folder)
        (tmp_path / folder / "rows.csv").write_text(text)
        found.add(file_digest("rows.csv"))
    assert len(found) == 3
