import gc

import numpy as np
import pyomo.environ as pyo
import pytest

from plain import compiled, random_tree
from random_programs import NAMES, random_program
from sceneval import Model, ScenarioTree, Stage
from sceneval.model.files import read_model, write_model
from sceneval.model.sources.pyomo_compile import compile_model
from sceneval.model.sources.pyomo_structure import take_apart
from sceneval.solvers.program import CompiledProgram


def test_a_stored_template_solves_to_the_same_bits(tmp_path):
    program = compiled(random_program(3, 2, quadratic=True)(), NAMES)
    write_model(tmp_path / "m.parquet", program.outline, program.template)
    stored = CompiledProgram(read_model(tmp_path / "m.parquet")[1], program.settings)
    tree = random_tree(np.random.default_rng(0), NAMES, 2)
    assert stored.solve(tree).cost == program.solve(tree).cost


@pytest.mark.parametrize(
    ("formula", "plainly"),
    [
        (lambda p: pyo.Expr_if(p >= 1, p**2, -p), lambda p: np.where(p >= 1, p**2, -p)),
        (lambda p: pyo.Expr_if(pyo.inequality(1, p, 2), 5, 7), lambda p: np.where((p >= 1) & (p <= 2), 5, 7)),
        (lambda p: 2**p * pyo.log10(p) - pyo.atan(p), lambda p: 2**p * np.log10(p) - np.arctan(p)),
        (lambda p: pyo.ceil(p) / pyo.cosh(p), lambda p: np.ceil(p) / np.cosh(p)),
    ],
)
def test_formulas_of_params_stay_symbolic_even_at_an_initial_zero(formula, plainly):
    m = pyo.ConcreteModel()
    m.p, m.power = pyo.Param(mutable=True, initialize=0), pyo.Param(mutable=True, initialize=1)
    m.x, m.fixed = pyo.Var(), pyo.Var()
    m.fixed.fix(3)
    m.named = pyo.Expression(expr=formula(m.p))
    m.o = pyo.Objective(expr=m.fixed * m.named * m.x**m.power)
    program, p = compiled(Model(m, [Stage([m.x]), Stage(random={"p": m.p})]), ["p"]), np.array([0.5, 1.5, 2.5])
    np.testing.assert_allclose(
        program.evaluator(ScenarioTree.fan(["p"], p[:, None]))(np.array([2.0])), 6 * plainly(p)
    )


def test_blocks_slices_indexed_params_and_a_bound_revealed_later():
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(["n", "s"], mutable=True)
    m.site = pyo.Block(["n", "s"])
    for name, site in m.site.items():
        site.build = pyo.Var(bounds=(0, 2 * m.demand[name]))
        site.run = pyo.Block()
        site.run.sold = pyo.Var(bounds=(0, m.demand[name]))
        site.run.limit = pyo.Constraint(expr=site.run.sold <= site.build)
    m.o = pyo.Objective(expr=sum(5 * s.run.sold - s.build for s in m.site.values()), sense=pyo.maximize)
    stages = [Stage([m.site[:].build]), Stage([m.site[:].run], {"d_{}": m.demand})]
    solution = compiled(Model(m, stages), ["d_s", "D_N"]).solve(
        ScenarioTree.fan(["d_s", "D_N"], [[1, 4], [9, 6]])
    )
    # The north builds for its larger demand; the south may not exceed twice its smaller one.
    np.testing.assert_allclose(solution.root, [6, 2])
    assert -solution.cost == pytest.approx(5 * 5 - 6 + 5 * 1.5 - 2)


def test_variables_keep_their_names_when_the_garbage_is_collected():
    structure = take_apart(random_program(0)(), NAMES)
    names = structure.outline.root_names
    gc.collect()
    assert compile_model(structure).outline.root_names == names
