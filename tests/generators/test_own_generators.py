"""Users' functions, programs and folders, and the options that every method has."""

import gzip
import sys

import numpy as np
import pandas as pd
import pytest

import sceneval
from plain import random_tree
from sceneval import ScenevalError
from sceneval.config.methods import generator_names
from sceneval.errors import ScenevalWarning
from sceneval.generators.methods.folder import Folder
from sceneval.storage.trees import tree_columns

RNG = np.random.default_rng(0)
DATA = pd.DataFrame({"load": RNG.lognormal(0, 0.7, 400), "price": RNG.normal(5, 1, 400)})
DATA["price"] += DATA.load
BUILT_IN = sorted(set(generator_names()) - {"python", "command", "folder", "problem_driven"})


def mean_and_covariance(tree):
    values, weights = tree.values[1:], tree.probability[1:]
    return weights @ values, np.cov(values.T, aweights=weights, bias=True)


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_method_corrects_clips_and_branches_on_weighted_data(name):
    if name == "tsam":
        pytest.importorskip("tsam")
    weights = np.random.default_rng(1).dirichlet(np.full(400, 5))
    mean, covariance = mean_and_covariance(
        sceneval.generate(name, DATA.assign(probability=weights), 40, correct="covariance")
    )
    np.testing.assert_allclose(mean, weights @ DATA)
    np.testing.assert_allclose(covariance, np.cov(DATA.T, aweights=weights, bias=True))

    bounded = sceneval.generate(
        name, DATA, 40, correct="mean", bounds={"load": [0.5, None], "price": [None, 8]}
    )
    assert bounded.values[1:, 0].min() >= 0.5
    assert bounded.values[1:, 1].max() <= 8
    np.testing.assert_allclose(mean_and_covariance(bounded)[0], DATA.mean())
    tree = sceneval.generate(name, DATA.clip(upper={"load": 3, "price": 9}), [12, 10], seed=3)
    assert (tree.periods, tree.size) == (2, 120)


def test_generate_takes_numpy_seeds_and_moment_matchings_probabilities():
    shares = [0.02] * 20 + [0.03] * 20
    one, two = (
        sceneval.generate("moment_matching", DATA, 40, seed=s, probabilities=shares) for s in (1, np.int64(1))
    )
    np.testing.assert_array_equal(one.values, two.values)
    np.testing.assert_allclose(one.probability[1:], shares)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (None, "should be a DataFrame"),
        ({"a": 1}, "should be a DataFrame"),
        ([[1, 2], [3]], "should be a DataFrame"),
        (DATA.assign(day=pd.date_range("2020", periods=400)), "dates or times in column 'day'"),
    ],
)
def test_generate_names_wrong_data(data, message):
    with pytest.raises(ScenevalError, match=message):
        sceneval.generate("monte_carlo", data, 5)


def test_generate_warns_of_weights_under_another_name():
    with pytest.warns(ScenevalWarning, match="equally likely"):
        sceneval.generate("monte_carlo", {"x": [0, 3], "weight": [70, 1]}, 5)


def test_bounds_keep_a_positive_variable_positive():
    assert sceneval.generate("moment_matching", DATA, 500).values[1:, 0].min() < 0
    assert sceneval.generate("moment_matching", DATA, 500, bounds="support").values[1:, 0].min() == 0


@pytest.mark.parametrize(
    ("name", "size", "options", "message"),
    [
        ("sobel", 5, {}, "Did you mean 'sobol'"),
        ("sobol", 5, {"scale": True}, "unknown key 'scale'"),
        ("sobol", 0, {}, "positive whole number"),
        ("sobol", 10**11, {}, "The limit is 20,000,000"),
        ("sobol", 5, {"seed": None}, "`seed` must be a whole number"),
        (len, 5, {}, "`generator` must be a name"),
        ("monte_carlo", 2, {"correct": "covariance"}, "at least 3 scenarios"),
        ("monte_carlo", 5, {"bounds": {"lode": [0, 1]}}, "Did you mean 'load'"),
        ("moment_matching", 5, {"restarts": -1}, "restarts: should be greater"),
        ("moment_matching", 2, {"probabilities": [1, 0]}, "probabilities: should be greater than 0"),
        ("moment_matching", 2, {"probabilities": [np.nan, 1]}, "probabilities: should be a finite number"),
        ("problem_driven", 5, {}, "pass one as `model`"),
    ],
)
def test_a_wrong_call_is_named(name, size, options, message):
    with pytest.raises(ScenevalError, match=message):
        sceneval.generate(name, DATA, size, **options)


def function(tmp_path, body, size=3):
    (tmp_path / "g.py").write_text(f"import numpy as np\ndef generate(truth, size, rng):\n    return {body}\n")
    return sceneval.generate("python", DATA, size, file=str(tmp_path / "g.py"))


@pytest.mark.parametrize(
    "body",
    [
        "[[1, 4], [2, 5], [3, 6]], [0.5, 0.25, 0.25]",
        "{'Price': [4, 5, 6], 'load': [1, 2, 3], 'probability': [0.5, 0.25, 0.25]}",
    ],
)
def test_a_function_returns_values_in_order_or_by_name(tmp_path, body):
    tree = function(tmp_path, body)
    assert tree.values[1:].tolist() == [[1, 4], [2, 5], [3, 6]]
    assert tree.probability[1:].tolist() == [0.5, 0.25, 0.25]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("np.ones((2, 2))", r"shape \(2, 2\), and should have 3 rows"),
        ("np.full((3, 2), np.inf)", "inf for 'load' in row 1"),
        ("np.ones((3, 2)), [1, 1, 1]", "sum to 3, not 1"),
        ("np.ones((3, 2)), [1, 1, -1]", "probability -1 in scenario 3"),
        ("{'load': [1, 2, 3]}", "no column 'price'"),
        ("None", "should be real numbers"),
    ],
)
def test_a_wrong_result_names_the_tree(tmp_path, body, message):
    with pytest.raises(ScenevalError, match=f"method 'python', size 3, replication 1: .*{message}"):
        function(tmp_path, body)


def test_a_program_gets_the_truth_and_its_arguments_untouched_by_a_shell(tmp_path):
    (tmp_path / "g.py").write_text(
        "import sys, pandas as pd\n"
        "source, moments, output, size, seed, odd = sys.argv[1:]\n"
        "assert odd == '$(x); *' and list(pd.read_csv(moments).variable) == ['load', 'price']\n"
        "pd.read_csv(source)[['price', 'load']].sample(int(size), random_state=int(seed)).to_csv(output)\n"
    )
    command = [
        "{python}",
        str(tmp_path / "g.py"),
        "{input}",
        "{moments}",
        "{output}",
        "{size}",
        "{seed}",
        "$(x); *",
    ]
    first, other = (
        sceneval.generate("command", DATA, 5, seed=seed, command=command).values[1:] for seed in (1, 2)
    )
    assert np.abs(first[:, None] - DATA.to_numpy()).sum(axis=2).min(axis=1).max() < 1e-12
    assert not np.array_equal(first, other)


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("import sys; sys.exit('no licence')", "exit code 1\n    no licence"),
        ("pass", "without writing"),
        ("import time; time.sleep(9)", "did not end within"),
        ("import sys; open(sys.argv[1], 'w').write('1 2 3')", "wrote 1 scenarios, not 5"),
    ],
)
def test_a_failing_program_is_named(code, message):
    with pytest.raises(ScenevalError, match=message):
        sceneval.generate("command", DATA, 5, command=[sys.executable, "-c", code, "{output}"], timeout=2)


def test_a_folder_serves_each_size_from_its_files_in_any_format(tmp_path):
    DATA[:4][["price", "load"]].to_parquet(tmp_path / "a.parquet")
    DATA[:5].assign(Probability=[0.6, 0.1, 0.1, 0.1, 0.1]).to_csv(tmp_path / "b.csv", index=False)
    rows = "".join(f"{1 / 300:.6f}  {at}.5 -1e-2\n" for at in range(300))
    (tmp_path / "c.txt").write_text("# scenarios\n# prob, values\n" + rows)

    def tree(size, **options):
        return sceneval.generate("folder", DATA, size, path=str(tmp_path), **options)

    np.testing.assert_array_equal(tree(4).values[1:], DATA[:4])
    assert tree(5).probability[1] == pytest.approx(0.6)
    with pytest.warns(ScenevalWarning, match="taken as load, price"):
        assert tree(300).values[2].tolist() == [1.5, -0.01]
    assert tree(300, columns=["price", "load"]).values[2].tolist() == [-0.01, 1.5]
    with pytest.raises(ScenevalError, match=r"0 tree\(s\) of 7 scenarios.*1 of 4, 1 of 5, 1 of 300"):
        tree(7, columns=["price", "load"])
    (tmp_path / "d.txt").write_text("# one value short\n0.5 1 2\n0.5 3\n")
    with pytest.raises(ScenevalError, match="d.txt, line 3: expected a probability and 2 values"):
        tree(2, columns=["price", "load"])


def test_a_folder_of_multi_stage_trees(tmp_path):
    stored = random_tree(np.random.default_rng(2), ("load", "price"), 2)
    pd.DataFrame(tree_columns(stored)).to_csv(tmp_path / "tree.csv", index=False)
    np.testing.assert_array_equal(
        sceneval.generate("folder", DATA, [stored.size, 1], path=str(tmp_path)).values, stored.values
    )


def test_an_even_tree_in_a_folder_serves_its_own_branching_alone(tmp_path):
    stored = sceneval.generate("monte_carlo", DATA, [2, 4])
    pd.DataFrame(tree_columns(stored)).to_csv(tmp_path / "tree.csv", index=False)
    assert sceneval.generate("folder", DATA, [2, 4], path=str(tmp_path)).size == 8
    with pytest.raises(ScenevalError, match=r"0 tree\(s\) of 4x2 scenarios.*1 of 2x4"):
        sceneval.generate("folder", DATA, [4, 2], path=str(tmp_path))


def test_a_folder_gives_its_compressed_trees_unless_it_has_plain_ones(tmp_path):
    (tmp_path / "1.csv.gz").write_bytes(gzip.compress(b"a,b\n1.5,2.5\n3.5,4.5\n"))
    assert Folder(path=str(tmp_path)).tree(("a", "b"), [2], 1).size == 2
    (tmp_path / "1.csv").write_text("a,b\n1.5,2.5\n")
    assert Folder(path=str(tmp_path)).user_files() == [str(tmp_path / "1.csv")]
