"""The paper's study, whole, from the shipped calibration and from the history behind it."""

import json

import numpy as np
import pyarrow.parquet as pq
import pytest

from studies import NO_EXTRAS, example, run_study

# Mean gaps that an independent prototype measured on the same data.
PROTOTYPE = {
    "moment_matching": [1.0e-4, 2.2e-5, 5.7e-6, 2.0e-6],
    "monte_carlo": [4.7e-3, 6.7e-4, 1.2e-4, 2.1e-5],
}


def check_the_papers_findings(run):
    runs, optimum = run.table("runs"), run.table("reference").objective[0]
    assert optimum == pytest.approx(0.00625, abs=2e-5)
    assert len(runs) == 200
    assert runs.gap.min() > -1e-9
    np.testing.assert_allclose(runs.gap, optimum - runs.out_of_sample, atol=1e-15)
    for method, own in runs.groupby("method"):
        by_size = own.groupby("size")[["in_sample", "out_of_sample", "gap"]]
        mean, std = by_size.mean(), by_size.std()
        assert std.in_sample.is_monotonic_decreasing
        assert std.out_of_sample.is_monotonic_decreasing
        assert mean.out_of_sample.is_monotonic_increasing
        assert mean.in_sample[50] > optimum > mean.out_of_sample[50]
        assert np.abs(np.log10(mean.gap / PROTOTYPE[method])).max() < 0.6
        if method == "moment_matching":
            assert (std.out_of_sample < std.in_sample).all()
    errors = run.table("tree_quality").set_index("method")[["moment_error", "correlation_error"]]
    assert errors.loc["moment_matching"].to_numpy().max() <= 1e-8 < errors.loc["monte_carlo"].to_numpy().min()


def test_the_default_study(tmp_path):
    run = run_study(tmp_path, None)
    check_the_papers_findings(run)
    benchmark = run.table("benchmark")
    assert benchmark.shape == (20_000, 16)
    assert benchmark.columns[0] == "probability"

    table = run.table("table1").set_index(["method", "test", "value"])
    own = run.table("runs").query("method == 'moment_matching' and size == 250")
    assert table.loc[("moment_matching", "in-sample", "std. dev."), "250"] == pytest.approx(own.in_sample.std())
    assert "Verdict: Use moment_matching with" in run.output
    assert run.table("verdict").set_index("method").outcome.to_dict() == {
        "moment_matching": "passes",
        "monte_carlo": "improving",
    }
    for name in ("cross_summary", "solution_stability", "ranking"):
        assert len(run.table(name)) == 8
    assert run.table("gap_intervals").eval("gap <= upper").mean() > 0.9
    assert run.table("information_value").eval("evpi > 0 and vss > 0").all()
    assert "True optimum on the benchmark: 0.00625" in run.output
    for name in ("table1.csv", "table1.md", "table1.tex", "figures/gap.png", "figures/spread.pdf"):
        assert (run.folder / name).stat().st_size > 500
    page = (run.folder / "report.html").read_text()
    assert all(text in page for text in ("0.00948", "rest on other, proprietary data", "Federal Reserve"))
    for path in run.folder.rglob("*.parquet"):
        header = json.loads(pq.read_schema(path).metadata[b"sceneval"])
        assert header["format_version"] == 1
        assert header["provenance"]["rule"]


@pytest.mark.slow
def test_from_the_history(tmp_path, shared_data):
    data = {"history": {"file": str(shared_data / "markets" / "returns.csv"), "kind": "values"}}
    check_the_papers_findings(run_study(tmp_path, example("config", data=data, tests=NO_EXTRAS)))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"replicatons": 5}, "unknown key 'replicatons'. Did you mean 'replications'?"),
        ({"sizes": [10, 50]}, "method 'moment_matching', size 10"),
    ],
)
def test_a_bad_config_gets_one_message_before_any_job(tmp_path, changes, message):
    run = run_study(tmp_path, example("config", **changes), fails=True)
    assert run.output.count(message) == 1
    assert "Traceback" not in run.output
    assert not (tmp_path / "results").exists()
