"""The report in a real browser, and Table 1 in real LaTeX, with names chosen to break them."""

import html
import json
import os
import re
import subprocess
from pathlib import Path

import pytest

from sceneval.plan.outputs import TABLES
from sceneval.report.files import CONTENTS
from studies import NO_EXTRAS, run_example, run_study, small_study

pytestmark = pytest.mark.slow

LABELS = ["<script>alert(1)</script>", "_50% & $x^2$ {a}\\b #1", "=SUM(A1)|é"]
MEASURE = """<!DOCTYPE html><pre></pre>
<iframe src="report.html" style="width:WIDTHpx;height:900px;border:0"></iframe>
<script>document.querySelector("iframe").onload = event => {
  const page = event.target.contentDocument;
  document.querySelector("pre").textContent = JSON.stringify({
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    sections: [...page.querySelectorAll("section")].map(s => [s.id, !!s.querySelector(".how")]),
    images: [...page.images].map(image => [image.alt, image.naturalWidth]),
    outside: page.querySelectorAll("script, [src]:not([src^='data:']), [href]:not(a, [href^='data:'])").length,
    headline: page.querySelector(".headline").getBoundingClientRect().bottom,
    text: page.body.innerText,
  });
};</script>"""


def in_browser(folder, width):
    (folder / "measure.html").write_text(MEASURE.replace("WIDTH", str(width)))
    flags = [
        "--headless",
        "--disable-gpu",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
    ]
    flags += [
        "--disable-sync",
        "--disable-quic",
        "--allow-file-access-from-files",
        f"--user-data-dir={folder / 'browser'}",
    ]
    flags += ["--no-sandbox"] * (os.geteuid() == 0)
    page = subprocess.run(
        ["chromium", *flags, "--dump-dom", (folder / "measure.html").as_uri()],
        text=True,
        capture_output=True,
        timeout=120,
    )
    return json.loads(html.unescape(re.search(r"<pre>(.*?)</pre>", page.stdout, re.DOTALL)[1]))


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    methods = {label: {"generator": "monte_carlo"} for label in LABELS}
    return run_example(
        tmp_path_factory.mktemp("page"), "newsvendor", methods=methods, sizes=[10], replications=3
    ).folder


@pytest.mark.parametrize("width", [1280, 360])
def test_the_page_opens_with_the_verdict_and_fits(hostile, need, width):
    need("chromium")
    seen = in_browser(hostile, width)
    order = [
        "verdict",
        "table1",
        "stability",
        "ranking",
        "cross-test",
        "decisions",
        "tree-quality",
        "further-tests",
        "failures",
        "words",
        "files",
        "provenance",
    ]
    assert seen["sections"] == [[name, True] for name in order]
    assert (seen["overflow"], seen["outside"]) == (0, 0)
    assert seen["headline"] < 400
    assert len(seen["images"]) == 9
    assert all(pixels > 500 for _, pixels in seen["images"])
    assert all(label in seen["text"] for label in LABELS)
    assert "published" not in seen["text"]


@pytest.fixture(scope="module")
def multi_stage(tmp_path_factory):
    folder = tmp_path_factory.mktemp("multi_stage")
    return run_study(folder, small_study(folder, "multi_stage")).folder


@pytest.fixture
def history(tmp_path):
    return run_study(tmp_path, small_study(tmp_path, "two_stage")).folder


@pytest.fixture
def moments_only(tmp_path):
    data = {"moments": {"names": ["demand"], "mean": 5, "std": 2, "kurtosis": 2.5}}
    changes = {
        "data": data,
        "benchmark": None,
        "methods": ["moment_matching"],
        "sizes": [20],
        "replications": 3,
    }
    return run_example(tmp_path, "newsvendor", **changes).folder


@pytest.fixture
def tests_turned_off(tmp_path):
    """In a folder that held their tables before."""
    config = small_study(tmp_path, "two_stage")
    run_study(tmp_path, config)
    tests = {**NO_EXTRAS, "reference": False, "rare_trees": False, "holdout": False}
    return run_study(tmp_path, {**config, "tests": tests}).folder


@pytest.mark.parametrize("study", ["hostile", "multi_stage", "history", "moments_only", "tests_turned_off"])
def test_every_table_is_linked_and_no_link_is_dead(request, study):
    folder = request.getfixturevalue(study)
    page = (folder / "report.html").read_text()
    sections = dict(re.findall(r'<section id="(.*?)">(.*?)</section>', page, re.DOTALL))

    def links(text):
        return set(re.findall(r'<a href="(.*?)"', text))

    for link in links(page):
        if link.startswith("#"):
            assert link[1:] in sections
        else:
            assert (folder / link).is_file(), link
            assert Path(link).parent in (Path(), Path("figures"))
    tables = {path.name for kind in ("parquet", "csv") for path in folder.glob(f"*.{kind}")}
    assert tables <= links(sections["files"])
    for name in sections.keys() - {"words", "provenance"}:
        assert links(sections[name]) & tables, name
    for figure in re.findall(r"<figure>.*?</figure>", page, re.DOTALL):
        assert links(figure) & tables or "sceneval export" in figure


def test_every_kind_of_table_is_described():
    assert set(CONTENTS) == set(TABLES)


def test_a_multi_stage_page_draws_the_tree(multi_stage, need):
    need("chromium")
    seen = in_browser(multi_stage, 360)
    assert "Figure: tree" in dict(seen["images"])
    assert "The root-fixing test" in seen["text"]
    assert seen["overflow"] == 0


def test_the_latex_table_compiles(hostile, need):
    need("pdflatex")
    (hostile / "paper.tex").write_text(
        "\\documentclass{article}\\begin{document}\\input{table1}\\end{document}"
    )
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "-no-shell-escape", "paper"],
        cwd=hostile,
        capture_output=True,
        stdin=subprocess.DEVNULL,
    )
    assert done.returncode == 0, done.stdout[-2000:]
    assert b"Overfull" not in done.stdout
