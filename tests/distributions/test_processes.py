import numpy as np
import pandas as pd
import pytest
from scipy import stats

from plain import random_tree
from sceneval import ScenevalError
from sceneval.config import data as config
from sceneval.config.methods import generator_class
from sceneval.config.slices import MethodSlice
from sceneval.distributions.autoregression import Autoregression
from sceneval.distributions.history import History, read_history
from sceneval.distributions.moments import Moments
from sceneval.distributions.process import Simulator, TreeProcess, no_path
from sceneval.distributions.tree_file import read_tree_file
from sceneval.errors import ScenevalWarning
from sceneval.generators.building import Replication, replicate
from sceneval.generators.method import Method
from sceneval.generators.methods.monte_carlo import MonteCarlo
from sceneval.storage.trees import tree_columns

SLOPES, SEASON = np.array([[0.7, 0.2], [-0.1, 0.4]]), np.array([[1.0, 2], [3, 1], [2, 2.5]])
NOISE = np.array([[0.04, 0.01], [0.01, 0.02]])


@pytest.fixture(scope="module")
def logarithms():
    rng, rows = np.random.default_rng(0), [np.zeros(2)]
    for shock in rng.multivariate_normal([0, 0], NOISE, 30_000):
        rows.append(SLOPES @ rows[-1] + shock)
    return np.array(rows) + SEASON[np.arange(len(rows)) % 3]


def fitted(values, kept=slice(None), log=False, dated=True):
    dates = np.arange(len(values)).astype("datetime64[D]")[kept]
    gaps = np.diff(dates.astype(int), prepend=-1) > 1
    return Autoregression(History(("a", "b"), values[kept], dates if dated else None, gaps), 3, log, 100, 0)


def test_a_seasonal_var_is_recovered_even_with_missing_rows(logarithms):
    process = fitted(logarithms, np.arange(len(logarithms)) % 50 != 7)
    # The history ends in season 0, so one period on it is season 1, and the next values are of season 2.
    now = np.array([[3.4, 0.7]])
    moments = process.conditional(now).moments
    np.testing.assert_allclose(moments.mean, SEASON[2] + SLOPES @ (now[0] - SEASON[1]), atol=0.02)
    np.testing.assert_allclose(moments.covariance, NOISE, atol=0.002)
    first = process.conditional(no_path(process)).moments.mean
    np.testing.assert_allclose(first, SEASON[1] + SLOPES @ (logarithms[-1] - SEASON[0]), atol=0.02)
    with pytest.raises(ScenevalError, match="evenly spaced dates"):
        fitted(logarithms, np.arange(len(logarithms)) != 7, dated=False)


def test_in_logarithms_the_moments_are_the_lognormals(logarithms):
    now = np.array([[3.4, 0.7]])
    normal = fitted(logarithms).conditional(now).moments
    truth = fitted(np.exp(logarithms), log=True).conditional(np.exp(now))
    mean, variance, skewness, excess = stats.lognorm(normal.std, scale=np.exp(normal.mean)).stats("mvsk")
    found = truth.moments
    np.testing.assert_allclose(
        [found.mean, found.std**2, found.skewness, found.kurtosis], [mean, variance, skewness, excess + 3]
    )
    drawn = Moments.of(truth.names, truth.sample(200_000, np.random.default_rng(0)), np.full(200_000, 5e-6))
    assert found.errors(drawn)[1] < 0.01


@pytest.mark.parametrize("generator", ["monte_carlo", "moment_matching"])
def test_reusing_innovations_gives_the_tree_grown_node_by_node(logarithms, generator):
    process, path = fitted(np.exp(logarithms[:900]), log=True), np.array([[20.0, 3.0]])
    kind = generator_class(generator)

    class NodeByNode(kind):
        fixed_traits = ()

    assert kind().has("equivariant")
    fast, plain = (
        Replication(Method(MethodSlice("m", 0, section)), "12x10", 1).tree(process, path, 1)
        for section in (kind(), NodeByNode())
    )
    np.testing.assert_allclose(fast.values[1:], plain.values[1:], rtol=1e-6)
    last = fast.count(1)
    children = fast.values[fast.children(last)]
    if generator == "moment_matching":
        np.testing.assert_allclose(
            children.mean(axis=0), process.conditional(np.vstack([path, fast.values[last]])).moments.mean
        )


def test_a_simulator_is_given_each_nodes_path(tmp_path):
    (tmp_path / "s.py").write_text(
        "def simulate(path, size, rng, step):\n    return {'x': path.sum() + step * rng.integers(1, 3, size)}\n"
    )
    source = config.Simulator(file=str(tmp_path / "s.py"), options={"step": 10}, conditional_size=100)
    ((tree, row),) = replicate(Method.built_in(MonteCarlo), Simulator(source, 0), "3x2x4", [1])
    _, first, second, third = (tree.values[nodes, 0] for nodes in tree.lineage(3))
    assert set(third - first - second) == {10, 20}
    assert (row["size"], row["scenarios"]) == (24, 24)


def test_a_reference_tree_continues_from_the_nearest_node():
    tree = random_tree(np.random.default_rng(3), ("a", "b"), 2, 4)
    for node in range(1, tree.count(1) + 1):
        following = TreeProcess(tree).conditional(tree.values[[node]] + 1e-4).scenarios
        np.testing.assert_allclose(following.probabilities, tree.subtree(node).probability[1:])
        np.testing.assert_array_equal(following.values, tree.subtree(node).values[1:])


@pytest.mark.parametrize("form", ["absolute", "conditional", "no root row", "filled root", "parquet"])
def test_an_uneven_tree_file_reads_in_any_order_and_form(tmp_path, form):
    tree = random_tree(np.random.default_rng(1), ("a", "b"), 3)
    frame, path = pd.DataFrame(tree_columns(tree)), tmp_path / "tree.csv"
    if form == "parquet":
        frame.to_parquet(path := tmp_path / "tree.parquet")
    else:
        frame["node"], frame["parent"] = (
            "n" + frame.node.astype(str),
            ("n" + frame.parent.astype(str)).replace("n-1", ""),
        )
        if form == "conditional":
            frame.loc[1:, "probability"] /= tree.probability[tree.parent[1:]]
        frame = {"no root row": frame[1:], "filled root": frame.fillna(0.5)}.get(form, frame)
        frame.sort_values("stage", ascending=False, kind="stable").to_csv(path, index=False)
    read = read_tree_file(str(path))
    np.testing.assert_array_equal(read.parent, tree.parent)
    np.testing.assert_allclose(read.probability, tree.probability)
    np.testing.assert_array_equal(read.values, tree.values)


@pytest.mark.parametrize("root", ["1,0,1,100", "1,0,,", "1,,1,"])
def test_a_tree_file_with_nodes_from_one_and_every_column_listed(tmp_path, root):
    (tmp_path / "t.csv").write_text(f"node,parent,probability,v\n{root}\n2,1,0.25,7\n3,1,0.75,5\n")
    tree = read_tree_file(str(tmp_path / "t.csv"), columns=["node", "parent", "probability", "v"])
    assert (tree.names, tree.probability.tolist(), tree.values[1:, 0].tolist()) == (
        ("v",),
        [1, 0.25, 0.75],
        [7, 5],
    )


@pytest.mark.parametrize("root", ["Root,,1,0", "Root,,1,"])
def test_letter_case_in_a_tree_file_matters_only_where_it_tells_nodes_apart(tmp_path, root):
    rows = [root, "u,ROOT,0.5,1", "U,root,0.5,2", "a,U,1,4", "b,u,1,3"]
    (tmp_path / "t.csv").write_text("\n".join(["node,parent,probability,v", *rows]))
    tree = read_tree_file(str(tmp_path / "t.csv"))
    assert (tree.parent.tolist(), tree.values[1:, 0].tolist()) == ([-1, 0, 0, 1, 2], [1, 2, 3, 4])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("r,,1,0|a,r,0.5,1|b,r,0.4,2", "children of node 'r' sum to 0.9"),
        ("r,,1,0|a,r,0.5,1|b,r,0.5,2|c,a,1,3", "node 'b' ends at stage 1"),
        ("r,,1,0|a,r,0.5,1|a,r,0.5,2", "row 4.*'a' is listed twice"),
        ("r,,1,0|a,r,1,1|b,x,1,2", "row 4.*does not descend from the root"),
        ("r,,1,0|a,r,0.5,|b,r,0.5,2", "row 3, column 'v': the value is missing"),
        ("a,r,0.5,1|b,r,0.5,2|c,r,,9", "row 4, column 'probability': the value is missing"),
        ("r,,1,0|s,,1,0|a,r,1,1", "one root"),
    ],
)
def test_a_wrong_tree_file_is_named(tmp_path, rows, message):
    (tmp_path / "t.csv").write_text("node,parent,probability,v\n" + rows.replace("|", "\n") + "\n")
    with pytest.raises(ScenevalError, match=message):
        read_tree_file(str(tmp_path / "t.csv"))


@pytest.mark.parametrize(
    "dates",
    [
        pd.date_range("1980-01-01", periods=480, freq="MS"),
        pd.date_range("1980-01-01", periods=480, freq="BME"),
        pd.date_range("1980-01-01", periods=480, freq="W"),
        pd.bdate_range("1980-01-01", periods=480),
    ],
    ids=["months", "last business days", "weeks", "business days"],
)
@pytest.mark.parametrize("absent", [slice(300, 372), slice(4, None, 7)], ids=["one long gap", "many gaps"])
def test_absent_rows_do_not_shift_the_seasons(dates, absent):
    season = (np.arange(480) - 479) % 12
    values = (season + np.random.default_rng(0).normal(0, 0.01, 480))[:, None]
    kept = np.delete(np.arange(480), absent)
    history = History(("a",), values[kept], dates.to_numpy()[kept], np.zeros(len(kept), bool))
    np.testing.assert_allclose(Autoregression(history, 12, False, 100, 0).means[:, 0], range(12), atol=0.01)


def test_seasons_are_refused_where_the_dates_keep_no_count():
    hours = np.cumsum(np.random.default_rng(0).integers(1, 9, 200)).astype("datetime64[h]")
    history = History(("a",), np.random.default_rng(1).normal(size=(200, 1)), hours, np.zeros(200, bool))
    with pytest.raises(ScenevalError, match="evenly spaced dates"):
        Autoregression(history, 4, False, 100, 0)


def test_rows_whose_order_or_spacing_is_in_doubt_are_warned_of(tmp_path):
    (path := tmp_path / "h.csv").write_text(
        "date,p\n2020-01,100\n2020-02,101\n2020-03,103\n2021-04,150\n2021-05,151\n"
    )
    with pytest.warns(ScenevalWarning, match="far longer than the rest, first 2020-03-01 to 2021-04-01"):
        read_history(str(path), "levels")
    path.write_text("p\n1.5\n0.5\n2.5\n")
    with pytest.warns(ScenevalWarning, match="first row is taken as the oldest"):
        read_history(str(path), in_order=True)
