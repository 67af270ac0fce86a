"""The page on Python and the notebook, run as a reader would."""

import re

import nbformat
import pandas as pd
import pytest
from nbclient import NotebookClient

from pages import follow
from studies import ROOT

NOTEBOOK = ROOT / "docs" / "first_study.ipynb"


def test_the_notebook_is_stored_without_outputs():
    cells = nbformat.read(NOTEBOOK, 4).cells
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)


@pytest.mark.slow
def test_the_notebook_ends_with_a_tree_that_passed(tmp_path):
    notebook = nbformat.read(NOTEBOOK, 4)
    notebook.cells.append(nbformat.v4.new_code_cell("tree.to_frame().to_parquet('taken.parquet')"))
    notebook.cells.append(nbformat.v4.new_code_cell("result.figures['gap']"))
    NotebookClient(notebook, timeout=900, resources={"metadata": {"path": tmp_path}}).execute()

    folder, taken = tmp_path / "results" / "bakery", pd.read_parquet(tmp_path / "taken.parquet")
    method, size = re.match(r"Use (\w+) with (\d+) scenarios", (folder / "verdict.txt").read_text()).groups()
    checks = pd.read_parquet(folder / "verdict_checks.parquet")
    passes = checks.query("method == @method and branching == @size and question == 'decisions'")["passes"]
    assert len(passes) and passes.all()
    tested = pd.concat(map(pd.read_parquet, (folder / "work" / "trees" / method / size).glob("*.parquet")))
    assert taken["demand"].tolist() == tested.query("replication == 1 and stage == 1")["demand"].tolist()

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    printed = "".join(output.text for output in outputs if output.output_type == "stream")
    assert "jobs done" in printed
    assert printed.count("\n") <= 3, printed
    shown = [output.data for output in outputs if "data" in output]
    assert any(f"Use {method}" in data.get("text/html", "") and "<img" in data["text/html"] for data in shown)
    assert "image/png" in shown[-1]


@pytest.mark.slow
def test_the_page_prints_what_it_says(tmp_path):
    printed = follow("python.md", tmp_path)
    promised = re.findall(r"^print\(.*\)  # (.*)", (ROOT / "docs" / "python.md").read_text(), re.MULTILINE)
    assert printed.splitlines()[-2:] == promised
    assert printed.startswith("Use latin_hypercube with 50 scenarios.")
    assert pd.read_csv(tmp_path / "scenarios.csv").shape == (50, 2)
