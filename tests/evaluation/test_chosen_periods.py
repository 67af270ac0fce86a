"""Tracing scenarios to a history, and turning them back into series, against pandas on the file itself."""

import shutil

import numpy as np
import pandas as pd
import pytest

import sceneval
from sceneval.api.time_series import DatedTree
from sceneval.cli.export import export_tree
from sceneval.config.slices import MethodSlice
from sceneval.distributions.history import read_history
from sceneval.distributions.scenarios import Scenarios
from sceneval.distributions.truth import Truth
from sceneval.evaluation.chosen_periods import PeriodFinder
from sceneval.generators.method import Method
from sceneval.generators.methods.k_medoids import KMedoids
from sceneval.generators.methods.quantization import Quantization
from sceneval.generators.methods.tsam import Tsam
from sceneval.report.figures import periods as figures
from sceneval.report.figures.saving import save
from sceneval.report.figures.style import Styles
from sceneval.storage.tables import Table, write_table
from studies import ROOT

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def history_of(folder, period="day", freq="6h", rows=240, names=("load", "wind")):
    """`freq=None` gives a file without dates."""
    times = pd.date_range("2020-02-03", periods=rows, freq=freq, name="time") if freq else None
    frame = pd.DataFrame(np.random.default_rng(0).gamma(4, 1, (rows, len(names))).round(4), times, list(names))
    frame.to_csv(folder / "history.csv", index=bool(freq))
    return frame, read_history(str(folder / "history.csv"), period=period).scenarios()


def made(section, history, size=8):
    method = Method(MethodSlice("tested", 0, section))
    return method.generate(Truth.finite(history), size, np.random.default_rng(0))


def dated(history, fan):
    finder = PeriodFinder(history)
    return DatedTree(fan.tree(), Table(finder.columns(fan), finder.about))


@pytest.mark.parametrize(("period", "freq"), [("day", "6h"), ("week", "D"), (3, "15min"), (None, "MS")])
def test_the_series_are_the_files_own_rows(tmp_path, period, freq):
    frame, history = history_of(tmp_path, period, freq, 336)
    series = pd.DataFrame(dated(history, made(KMedoids(), history)).series_columns())
    np.testing.assert_array_equal(series[["load", "wind"]], frame.loc[series.timestamp])
    assert series.weight.sum() == len(frame)


@pytest.mark.parametrize(("period", "freq"), [(12, "MS"), (2, "B"), (5, "B")])
def test_uneven_steps_get_no_wrong_timestamp(tmp_path, period, freq):
    frame, history = history_of(tmp_path, period, freq)
    series = pd.DataFrame(dated(history, history).series_columns()).dropna()
    assert series.scenario.nunique() == len(history)
    np.testing.assert_array_equal(series[["load", "wind"]], frame.loc[series.timestamp])


def test_an_undated_history_has_numbers_and_a_series_keeps_its_name(tmp_path):
    frame, history = history_of(tmp_path, 4, None, names=("weight", "wind"))
    tree = dated(history, history.given(np.array([7, 2])))
    assert tree.date_columns()["period"].tolist() == [8, 3]
    series = pd.DataFrame(tree.series_columns())
    assert series.timestamp.isna().all()
    assert series.weight.tolist() == [*frame.weight[28:32], *frame.weight[8:12]]
    assert (series.weight_ == 30).all()


def test_equal_periods_are_counted_and_a_near_one_is_none(tmp_path):
    (tmp_path / "h.csv").write_text("date,a\n2020-01-01,5\n2020-01-02,0\n2020-01-03,5\n")
    fan = Scenarios.equally_likely(["a"], np.array([[5], [-0.0], [np.nextafter(5, 6)]]))
    found = PeriodFinder(read_history(str(tmp_path / "h.csv")).scenarios()).columns(fan)
    assert found["start"].tolist() == ["2020-01-01", "2020-01-02", ""]
    assert found["equal_periods"].tolist() == [2, 1, 0]
    assert not found["adjusted"].any()


@pytest.mark.parametrize("options", [{}, {"keep": {"highest": "load"}, "stratify": "season"}])
def test_a_corrected_period_keeps_its_date(tmp_path, options):
    _, history = history_of(tmp_path)
    plain, moved = (
        dated(history, made(KMedoids(correct=correct, **options), history)).periods
        for correct in (None, "mean")
    )
    assert all(plain["start"])
    assert plain["start"].tolist() == moved["start"].tolist()
    assert (plain["adjusted"].any(), moved["adjusted"].any()) == (False, True)
    assert dated(history, made(Quantization(correct="mean"), history, 3)).real_count == 0


@pytest.mark.parametrize(
    "options",
    [{}, {"cluster": {"use_duration_curves": True}}, {"keep": {"highest": "load"}}]
    + [{"extremes": {"method": method, "max_value": "load"}} for method in ("append", "new_cluster")],
)
def test_tsams_rescaled_periods_have_the_dates_of_its_unscaled_ones(tmp_path, options):
    pytest.importorskip("tsam")
    _, history = history_of(tmp_path)
    unscaled = made(Tsam(preserve_column_means=False, **options), history)
    by_value = dated(history, Scenarios(unscaled.names, unscaled.values, unscaled.probabilities)).periods
    rescaled = dated(history, made(Tsam(**options), history)).periods
    assert all(by_value["start"])
    assert rescaled["start"].tolist() == by_value["start"].tolist()
    assert rescaled["adjusted"].sum() >= 7
    assert dated(history, made(Tsam(cluster={"representation": "mean"}), history, 3)).real_count == 0


@pytest.mark.filterwarnings("ignore:.*did NOT pass")
def test_without_period_old_dates_do_not_stop_an_export(tmp_path, capsys):
    folder = shutil.copytree(ROOT / "tests" / "stored" / "v1", tmp_path / "results")
    fan = Scenarios.of_fan(sceneval.load(folder).tree("monte_carlo", 5))
    pd.DataFrame(fan.values, columns=fan.names).to_csv(tmp_path / "history.csv", index=False)
    finder = PeriodFinder(read_history(str(tmp_path / "history.csv")).scenarios())
    tree = {"method": ["monte_carlo"] * 5, "branching": ["5"] * 5, "replication": [1] * 5}
    write_table(folder / "chosen_periods.parquet", "chosen_periods", tree | finder.columns(fan), finder.about)
    export_tree(folder, tmp_path / "a.csv", "monte_carlo", "5", 1)
    assert list(pd.read_csv(tmp_path / "a.csv")) == ["probability", *fan.names]
    assert pd.read_csv(tmp_path / "a_dates.csv").weight.tolist() == [1] * 5
    assert not (tmp_path / "a_series.csv").exists()
    (tmp_path / "b_dates.csv").write_text("mine")
    export_tree(folder, tmp_path / "b.csv", "monte_carlo", "5", 1)
    assert "b_dates.csv exists already" in capsys.readouterr().out
    assert ((tmp_path / "b_dates.csv").read_text(), (tmp_path / "b.csv").exists()) == ("mine", True)


def test_a_duration_curve_is_that_of_the_periods_repeated_by_their_weights():
    values, repeats = np.random.default_rng(0).normal(size=(3, 4)), np.array([5, 1, 2])
    curve, shares = figures.duration_curve(values, repeats / 8)
    repeated = np.repeat(values, repeats, axis=0)
    np.testing.assert_allclose(shares, [(repeated >= level).mean() for level in curve])


@pytest.mark.parametrize(("freq", "size"), [("6h", 5), (None, 60)])
def test_the_figures_name_each_period(tmp_path, freq, size):
    _, history = history_of(tmp_path, 4, freq, 400, names=list("abcde"))
    real = made(KMedoids(), history, size)
    fans = {"real": real, "other": Scenarios(real.names, real.values + 1, real.probabilities)}
    chosen = {method: dated(history, fan).periods for method, fan in fans.items()}
    styles = Styles(
        Table({"method": np.array(list(fans)), "branching": np.full(2, "5"), "size": np.full(2, 5)})
    )
    profiles = figures.profiles_figure(fans, chosen, history, styles)
    calendar = figures.calendar_figure(chosen, history, styles)
    for figure in (profiles, calendar, figures.duration_figure(fans, history, styles)):
        save(figure, [str(tmp_path / "figure.png")], 50)
    named, unnamed = ([text.get_text() for text in axes.get_xticklabels()] for axes in profiles.axes)
    assert len(named) == min(size, figures.MOST_PROFILES)
    assert all(text.startswith("synthetic") for text in unnamed)
    if freq:
        starts = chosen["real"]["start"]
        assert [text.split()[0] for text in named] == sorted(starts)
        days = calendar.axes[0].collections[0].get_offsets()[:, 0]
        np.testing.assert_array_equal(days, pd.to_datetime(starts).day_of_year - 1)
