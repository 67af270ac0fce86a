"""The field's problems at full size."""

import numpy as np
import pytest

from sceneval.distributions.smps import smps_distribution
from sceneval.model.sources.smps import smps_template
from sceneval.solvers.problem import Settings
from sceneval.solvers.program import CompiledProgram
from sceneval.tree import ScenarioTree


def problem(shared_data, name):
    stem = shared_data / "smps" / name / name
    return smps_template(stem), smps_distribution(stem)


@pytest.mark.parametrize(
    ("name", "size", "optimum", "root"),
    [("lands3", 10**6, 225.6294, [0.84, 3.40, 1.88, 5.88]), ("gbd", 646_425, 1655.627848, None)],
)
def test_the_exact_optimum_over_all_scenarios(shared_data, name, size, optimum, root):
    template, distribution = problem(shared_data, name)
    whole = distribution.enumerated().tree()
    solution = CompiledProgram(template, Settings()).solve(whole)
    assert (whole.size, solution.cost) == (size, pytest.approx(optimum, abs=1e-6))
    if root:
        np.testing.assert_allclose(solution.root, root, atol=1e-7)


def test_bunching_gives_up_where_bases_do_not_repeat(shared_data, caplog):
    caplog.set_level("INFO")
    template, distribution = problem(shared_data, "20term")
    fan = ScenarioTree.fan(distribution.names, distribution.sample(200, np.random.default_rng(0)))
    program = CompiledProgram(template, Settings())
    root = program.solve(ScenarioTree.fan(fan.names, fan.values[1:6])).root
    costs = program.evaluator(fan)(root)
    assert "as bases do not repeat" in caplog.text
    assert costs.mean() == pytest.approx(
        CompiledProgram(template, Settings(engine="extensive")).solve(fan, root).cost
    )
