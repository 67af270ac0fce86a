"""The docs' own files and commands, run as a reader would."""

import re

import pandas as pd
import pytest
from scipy import stats

from pages import follow
from sceneval.config.manual import manual
from sceneval.report.page import caption
from studies import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.slow
def test_the_tutorial_ends_in_the_verdict_that_it_shows(tmp_path):
    printed = follow("tutorial.md", tmp_path)
    (shown,) = re.findall(r"^Verdict: .*", (ROOT / "docs" / "tutorial.md").read_text(), re.MULTILINE)
    assert shown in printed
    exported = pd.read_csv(tmp_path / "scenarios.csv")
    assert (list(exported), len(exported)) == (["probability", "bread", "cake"], 20)


@pytest.mark.slow
def test_the_page_on_running(tmp_path):
    printed = follow("running.md", tmp_path)
    assert "Verdict:" in printed
    assert (tmp_path / "mine" / "best.txt").read_text() == (
        tmp_path / "mine/results/inner/verdict.txt"
    ).read_text()
    assert caption("gap")[:40] in (tmp_path / "farm" / "snakemake.html").read_text()


@pytest.mark.slow
def test_the_readmes_model(tmp_path):
    assert "Verdict: Use latin_hypercube" in follow("../README.md", tmp_path)
    # A newsvendor: the optimum orders the 80% quantile, and costs five times the demand expected beyond it.
    beyond = stats.gamma(5, scale=25).sf(stats.gamma(4, scale=25).ppf(0.8)) * 100
    optimum = pd.read_parquet(tmp_path / "results" / "study" / "reference.parquet")["objective"][0]
    assert optimum == pytest.approx(5 * beyond, rel=0.02)


@pytest.mark.slow
def test_the_autoregressive_inflow_is_found_to_be_state(tmp_path):
    assert "state, for SDDP: inflow[·], stored[·]" in follow("multi-stage.md", tmp_path)


def test_the_python_example(tmp_path):
    assert "(51, 2)" in follow("own-generators.md", tmp_path)


def test_the_config_manual_is_the_generated_one():
    assert (ROOT / "docs" / "config.md").read_text() == manual(), "run `make schema`"


def test_the_readme_lists_every_page():
    assert all(f"(docs/{page.name})" in PAGES[0].read_text() for page in PAGES[1:])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings], (
                anchor
            )
