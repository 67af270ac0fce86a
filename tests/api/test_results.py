"""`load`, on results that release 1.0.0 wrote."""

import json
import shutil

import pandas as pd
import pyarrow.parquet as pq
import pytest

import sceneval
from sceneval import ScenevalError
from sceneval.cli.export import export_tree
from sceneval.errors import ScenevalWarning, StorageError
from sceneval.plan.freshness import begin_run
from sceneval.storage.tables import read_table, write_table
from studies import ROOT

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(ROOT / "tests" / "stored" / "v1", tmp_path / "results" / "farmer")


def test_every_table_is_what_pandas_reads(folder):
    result = sceneval.load(str(folder))
    assert list(result) == sorted(path.stem for path in folder.glob("*.parquet"))
    for name, table in result.items():
        pd.testing.assert_frame_equal(table, pd.read_parquet(folder / f"{name}.parquet"))
    assert (result.folder, dict(result.figures), result.get("run")) == (folder, {}, None)
    assert "monte_carlo" in result.verdict
    assert result.verdict.strip() in repr(result)
    assert "true optimum" in result._repr_html_()
    with pytest.raises(KeyError, match="^these results have no table 'run'. Did you mean 'runs'"):
        result["run"]
    with pytest.raises(TypeError):
        result["runs"] = None


def test_which_folders_open(folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = sceneval.load(".")
    assert result.folder == sceneval.load("results").folder == folder
    monkeypatch.chdir(folder)
    assert len(result["runs"])
    with pytest.raises(ScenevalError, match="is not a folder"):
        sceneval.load("runs.parquet")
    with pytest.raises(ScenevalError, match="no finished study"):
        sceneval.load("work")
    shutil.copytree(folder, folder.with_name("other"))
    with pytest.raises(ScenevalError, match="several studies.*farmer.*other"):
        sceneval.load(tmp_path)
    begin_run(folder, ["work/stamps/new"])
    with pytest.raises(ScenevalError, match="has not finished"):
        sceneval.load(folder)


def test_damaged_and_newer_tables_are_refused_when_they_are_read(folder):
    table = pq.read_table(folder / "ranking.parquet")
    header = {**json.loads(table.schema.metadata[b"sceneval"]), "format_version": 99}
    pq.write_table(table.replace_schema_metadata({"sceneval": json.dumps(header)}), folder / "ranking.parquet")
    (folder / "runs.parquet").write_bytes((folder / "runs.parquet").read_bytes()[:-20])
    result = sceneval.load(folder)
    assert "runs" in result
    for name, message in (("ranking", "format version 99"), ("runs", "damaged")):
        with pytest.raises(StorageError, match=message):
            result[name]


def test_a_tree_is_the_one_that_the_command_exports(folder, tmp_path):
    result = sceneval.load(folder)
    for number, (replication, best) in enumerate([(None, False), (2, False), (None, True)]):
        export_tree(folder, path := tmp_path / f"{number}.parquet", "monte_carlo", "5", replication, best)
        tree = result.tree("monte_carlo", 5, replication=replication, best=best)
        pd.testing.assert_frame_equal(tree.to_frame(), pd.read_parquet(path))
    for arguments, message in (
        ({"method": "monte_carlo", "size": [5, 5]}, "not run at 5x5"),
        ({"method": "montecarlo"}, "Did you mean 'monte_carlo'"),
        ({"replication": 0}, "counts from 1"),
        ({"replication": 1, "best": True}, "not both"),
    ):
        with pytest.raises(ScenevalError, match=message):
            result.tree(**arguments)


def test_a_tree_that_did_not_pass_is_never_given_in_silence(folder):
    assert sceneval.load(folder).tree().size == 5
    for name in ("verdict", "verdict_checks"):
        table = read_table(path := folder / f"{name}.parquet")
        write_table(path, name, {**table.columns, "passes": table["passes"] & False})
    result = sceneval.load(folder)
    with pytest.raises(ScenevalError, match="no method passed.* with `method` and `size`"):
        result.tree()
    with pytest.warns(ScenevalWarning, match="monte_carlo did NOT pass at 5"):
        result.tree("monte_carlo", "5")


def test_solve_and_evaluate_give_the_workflows_numbers(folder):
    result, model = sceneval.load(folder), ROOT / "config" / "farmer" / "model.py"
    runs = result["runs"].query("method == 'monte_carlo' and size == 5")
    assert len(runs) == 3
    for row in runs.itertuples():
        solved = sceneval.solve(model, result.tree(row.method, row.size, replication=row.replication))
        value = sceneval.evaluate(model, solved, result["benchmark"])
        assert (solved.objective, value.objective) == pytest.approx((row.in_sample, row.out_of_sample))


def test_users_names_stay_text_in_a_notebook(folder):
    (folder / "verdict.txt").write_text("Use <b>mine</b> with 5 scenarios.\nNext: `a<b`\n")
    (folder / "work" / "table1.txt").write_text("<b>mine</b> 1.0\n")
    html = sceneval.load(folder)._repr_html_()
    assert "<b>" not in html
    assert html.count("&lt;b&gt;mine") == 2
    assert "<code>a&lt;b</code>" in html
