"""The field's test problems, against published optima and against HiGHS's own reader."""

import math
import shutil
import subprocess
import sys

import highspy
import numpy as np
import pytest

from sceneval.config.slices import BenchmarkTreeSlice
from sceneval.distributions.benchmark_tree import make_benchmark_tree
from sceneval.distributions.smps import smps_distribution, smps_periods, smps_process
from sceneval.model.sources.smps import smps_template
from sceneval.readers.smps.entries import Entries
from sceneval.readers.smps.paths import smps_files
from sceneval.readers.smps.problem import read_problem
from sceneval.solvers.extensive import ExtensiveForm
from sceneval.solvers.problem import Settings
from sceneval.solvers.program import CompiledProgram
from sceneval.tree import ScenarioTree

# lands_3stage_indep reveals its last demand a period early.
pytestmark = pytest.mark.filterwarnings(
    "error::sceneval.errors.ScenevalWarning", "ignore:.*'DEMND21' is read as known in the period PERIOD2"
)

# periods, scenarios, optimum, root decision
SMALL = {
    "lands": (1, 3, 381.853333, [2.6667, 4, 3.3333, 2]),
    "pgp2": (1, 576, 447.3243455, [1.5, 5.5, 5, 5.5]),
    "baa99": (1, 625, -238.7782985, None),
    "apl1p": (1, 1280, 24642.32058, [1800, 1571.4286]),
    "pltexpA2_6": (1, 6, -9.479354, None),
    "pltexpA3_6": (2, 36, -13.969368, None),
    "lands_3stage_indep": (2, 9, 719.2066667, None),
    "lands_3stage_dep": (2, 9, 722.5836667, None),
}
# (rows, columns) of each stage, random variables, scenarios
LARGE = {
    "lands3": ([(2, 4), (7, 12)], 3, 10**6),
    "gbd": ([(4, 17), (5, 10)], 5, 646_425),
    "20term": ([(3, 63), (124, 764)], 40, 2**40),
    "ssn": ([(1, 89), (175, 706)], 86, pytest.approx(1e70, rel=0.05)),
    "storm": ([(185, 121), (528, 1259)], 117, 5**117),
}


@pytest.fixture
def stem(shared_data, name):
    return shared_data / "smps" / name / name


@pytest.mark.parametrize("name", SMALL)
def test_the_published_optimum(stem, name):
    periods, size, optimum, root = SMALL[name]
    assert smps_periods(stem) == periods
    if periods == 1:
        tree = smps_distribution(stem).enumerated().tree()
    else:
        tree = make_benchmark_tree(smps_process(stem, 0), BenchmarkTreeSlice(periods))
    assert tree.check().size == size
    solution = CompiledProgram(smps_template(stem), Settings(engine="extensive")).solve(tree)
    assert solution.cost == pytest.approx(optimum, rel=1e-7)
    if root:
        assert solution.root == pytest.approx(root, abs=1e-4)


@pytest.mark.parametrize("name", LARGE)
def test_the_size_of_a_large_problem(stem, name):
    shapes, variables, scenarios = LARGE[name]
    assert [(len(block.rows), len(block.columns)) for block in smps_template(stem).blocks] == shapes
    distribution = smps_distribution(stem)
    assert len(distribution.names) == variables
    assert math.prod(len(factor.outcomes()) for factor in distribution.factors) == scenarios


@pytest.mark.parametrize("name", [*SMALL, *LARGE])
def test_the_core_is_read_as_highs_reads_it(stem, tmp_path):
    # HiGHS goes by the extension, and takes a name after RHS only in its fixed-format reader.
    copy = shutil.copyfile(smps_files(stem)[0], tmp_path / "core.mps")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mps_parser_type_free", b" RIGHT" not in copy.read_bytes())
    assert highs.readModel(str(copy)) != highspy.HighsStatus.kError
    theirs = highs.getLp()

    problem, template = read_problem(stem), smps_template(stem)
    values = [Entries(problem.core, problem.stages).in_core(entry) for entry in problem.names]
    path = ScenarioTree.path(list(problem.names.values()), [values] * template.periods)
    ours = ExtensiveForm(template, path).problem(path)

    assert template.column_names == theirs.col_names_
    assert [row for block in template.blocks for row in block.rows] == theirs.row_names_
    assert ours.offset == theirs.offset_
    for part in ("cost", "lower", "upper"):
        assert np.array_equal(getattr(ours, part), getattr(theirs, f"col_{part}_"))
    assert np.array_equal([ours.row_lower, ours.row_upper], [theirs.row_lower_, theirs.row_upper_])
    matrix = theirs.a_matrix_
    rows = np.repeat(np.arange(theirs.num_row_), np.diff(ours.start))
    columns = np.repeat(np.arange(theirs.num_col_), np.diff(matrix.start_))
    assert set(zip(rows, ours.index, ours.value, strict=True)) == set(
        zip(matrix.index_, columns, matrix.value_, strict=True)
    )


@pytest.mark.parametrize("name", ["storm"])
def test_discrete_problems_need_no_scipy(stem):
    code = (
        "import sys\n"
        "import sceneval.readers.smps.paths\n"
        "assert 'numpy' not in sys.modules\n"
        "from sceneval.distributions.smps import smps_process\n"
        "from sceneval.model.sources.smps import smps_template\n"
        "smps_template(sys.argv[1]), smps_process(sys.argv[1], 0).innovation(0).moments\n"
        "assert 'scipy' not in sys.modules\n"
    )
    subprocess.run([sys.executable, "-c", code, stem], check=True)
