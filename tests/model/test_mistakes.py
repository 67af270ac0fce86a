import textwrap

import numpy as np
import pytest

from sceneval import ScenarioTree, ScenevalError
from sceneval.config.models import ModelSource
from sceneval.model.interface import DataSummary
from sceneval.solvers.loading import prepare, program_of
from sceneval.solvers.problem import Settings

DATA = DataSummary.of(["demand", "price"], np.array([5.0, 2.0]), np.ones(2))
SOUND = """
import pyomo.environ as pyo
from sceneval import Model, Stage

def build(options, data):
    m = pyo.ConcreteModel()
    m.d = pyo.Param(mutable=True, initialize=1)
    m.x = pyo.Var(bounds=(0, 10))
    m.y = pyo.Var(bounds=(0, None))
    m.c = pyo.Constraint(expr=m.x + m.y >= m.d)
    m.o = pyo.Objective(expr=m.x + 3 * m.y)
    return Model(m, [Stage(decisions=[m.x]), Stage(random={"demand": m.d}, decisions=[m.y])])
"""


def program(tmp_path, old, new, **settings):
    assert old in SOUND
    (tmp_path / "model.py").write_text(textwrap.dedent(SOUND.replace(old, new)))
    source, settings = ModelSource(file=str(tmp_path / "model.py")), Settings(**settings)
    return program_of(prepare(source, DATA, settings)[1], settings, lambda: (source, DATA))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mutable=True, ", "", "Param 'd' is not mutable"),
        (">= m.d)", ">= pyo.value(m.d))", "random Params are not used.*: d"),
        ('"demand"', '"demnad"', "'demnad' .* is not in the data. Did you mean 'demand'"),
        ("decisions=[m.y]", "decisions=[]", "variables are in no stage: y"),
        ("decisions=[m.y]", "decisions=[m.y, m.x]", "'x' is in two stages, 0 and 1"),
        ("decisions=[m.y]", "decisions=[m.y, m.c]", "'c', which is not a Var"),
        ("decisions=[m.y]", "auxiliary=[m.y]", "only root variables"),
        ("3 * m.y)", "3 * m.y - 1e-6 * m.x**2 + 1e6 * m.y**2)", "non-convex.*not in x"),
        ("3 * m.y)", "m.x * m.y)", "non-convex.*not in x, y"),
        ("3 * m.y)", "m.y**2, sense=pyo.maximize)", "maximised, so it must be concave"),
        ("3 * m.y)", "pyo.exp(m.y))", "objective is not linear or quadratic.*solver.name"),
        ("m.x + m.y >=", "m.x * m.y >=", "constraint 'c' is not linear.*solver.name"),
        ("    return", "    m.p = pyo.Objective(expr=m.x)\n    return", "exactly one active objective.*o, p"),
        ("return Model(m, [", "return (m, [", "must return sceneval.Model"),
        ("Stage(decisions=[m.x])", 'Stage([m.x], {"price": m.d})', "stage 0 is the root"),
        ('{"demand": m.d}', '{"demand": m.d, "price": m.d}', "Param 'd' is given two values"),
        ("[m.y])])", "[m.y]), Stage()])", "has 3 stages.*`sizes` asks for 2"),
        ("initialize=1", "initialize=1 / 0", r"model.py, line 7: ZeroDivisionError"),
        ("initialize=1", 'initialize=data.mean["demond"]', r"model.py, line 7: the data have no variable"),
        ("def build(", "def build((", r"model.py, line 5: SyntaxError"),
        ("def build(", "def biuld(", "has no function 'build'"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, message):
    with pytest.raises(ScenevalError, match=message):
        program(tmp_path, old, new)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (">= m.d)", ">= pyo.log(m.d))", "'c' is nan where demand = -1"),
        ("3 * m.y)", "m.d * m.y**2)", "non-convex"),
    ],
)
def test_a_scenario_that_breaks_the_model_is_named(tmp_path, old, new, message):
    with pytest.raises(ScenevalError, match=message):
        program(tmp_path, old, new).solve(ScenarioTree.fan(DATA.names, [[2, 0], [-1, 0]]))


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"name": "gurubi"}, "no installed solver called 'gurubi'"), ({"options": {"presolv": "on"}}, "presolv")],
)
def test_a_wrong_solver_setting_is_named(tmp_path, settings, message):
    with pytest.raises(ScenevalError, match=message):
        program(tmp_path, "", "", **settings)


def test_the_means_can_be_read_by_name_by_position_or_as_an_array():
    assert DATA.mean["price"] == DATA.mean[1] == np.asarray(DATA.mean)[1] == 2
    assert dict(DATA.mean) == dict(zip(DATA.names, DATA.mean, strict=True)) == {"demand": 5, "price": 2}


@pytest.mark.parametrize("term", ["(1 + m.d * m.y) ** 0.5", "(m.d * m.y) ** 4", "(pyo.floor(m.d) * m.y) ** 3"])
@pytest.mark.filterwarnings("ignore::sceneval.errors.ScenevalWarning")
def test_a_power_is_not_taken_for_a_constant_while_its_param_is_zero(tmp_path, term):
    source = SOUND.replace("initialize=1", "initialize=0").replace("3 * m.y)", f"{term})")
    with pytest.raises(ScenevalError, match=r"not linear or quadratic|the solver 'highs' failed"):
        program(tmp_path, SOUND, source).solve(ScenarioTree.fan(DATA.names, [[2, 0]]))
