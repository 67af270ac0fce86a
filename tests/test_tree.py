from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from plain import random_tree
from sceneval import ScenarioTree, ScenevalError
from sceneval.distributions.columns import as_values
from sceneval.seeds import tree_stream


@given(st.integers(0, 1000))
def test_expectation_is_the_expectation_of_the_subtrees_expectations(seed):
    tree = random_tree(np.random.default_rng(seed), ("a",), 3)

    def mean_leaf(t):
        return t.probability[t.nodes(t.periods)] @ t.values[t.nodes(t.periods), 0]

    parts = [tree.probability[n] * mean_leaf(tree.subtree(n).check()) for n in np.flatnonzero(tree.stage == 1)]
    assert sum(parts) == pytest.approx(mean_leaf(tree))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"probability": np.array([1, 0.5, 0.4])}, "0.9 of its probability"),
        ({"probability": np.array([1, 1.5, -0.5])}, "node 2 has no positive probability"),
        ({"values": np.array([[0], [1], [np.inf]])}, "'a' is inf at node 2"),
        ({"parent": np.array([-1, 2, 0])}, "breadth-first"),
    ],
)
def test_a_broken_tree_is_named(change, message):
    with pytest.raises(ScenevalError, match=message):
        replace(ScenarioTree.fan(["a"], [[1], [2]]), **change).check()


def test_a_fan_matches_columns_by_name_and_takes_one_variable_flat():
    assert ScenarioTree.fan(["b", "a"], {"a": [1, 2], "b": [10, 20]}).values[1:].tolist() == [[10, 1], [20, 2]]
    assert ScenarioTree.fan(["a"], [1, 2, 3]).size == 3
    assert ScenarioTree.fan(["a", "b"], pd.DataFrame(np.eye(2))).size == 2
    weighted = pd.DataFrame({"a": [1, 2], "Probability": [0.2, 0.8]})
    assert ScenarioTree.fan(["a"], weighted).probability.tolist() == [1, 0.2, 0.8]


def test_a_fan_and_a_users_function_match_names_alike():
    names, columns = ["a", "A", "Wind"], {" wind ": [3], "A": [2], "a": [1]}
    assert ScenarioTree.fan(names, columns).values[1:].tolist() == [[1, 2, 3]]
    assert as_values(columns, names, 1, "the result").tolist() == [[1, 2, 3]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((["a"], [1, 2], [0.2, 0.2]), "0.4 of its probability"),
        ((["a"], [1, 2], [1]), "2 scenarios, but probabilities of shape"),
        ((["a", "b"], [1, 2]), "rows of 2 value"),
        ((["a"], []), "rows of 1 value"),
        ((["a", "a"], [[1, 2]]), "different names"),
        ((["a"], {"b": [1]}), "no column 'a'"),
        ((["a"], pd.DataFrame({"a": pd.date_range("2020", periods=2)})), "dates or times"),
        ((["a"], {"a": [np.datetime64("2020")]}), "column of numbers"),
        ((["a", "A"], {"a": [1]}), "differ only in case"),
        ((["a"], ["x"]), "must be numbers"),
    ],
)
def test_a_wrong_fan_is_refused(arguments, message):
    with pytest.raises(ScenevalError, match=message):
        ScenarioTree.fan(*arguments)


def test_each_part_of_a_trees_name_changes_its_stream():
    names = [(1, "m", "50", 1), (2, "m", "50", 1), (1, "n", "50", 1), (1, "m", "51", 1), (1, "m", "50", 2)]
    assert len({tree_stream(*name).random() for name in names}) == len(names)
    assert tree_stream(*names[0]).random() == tree_stream(*names[0]).random()
