import subprocess
import sys


def test_highs_follows_the_threads_that_it_is_given():
    # In a process of its own, since HiGHS sets up its threads once.
    code = """
from sceneval.solvers.backends.highs import Highs
from sceneval.solvers.problem import Settings
for settings in (Settings(threads=2), Settings()):
    print(Highs(settings).api.getOptionValue("threads")[1])"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["2", "1"]
