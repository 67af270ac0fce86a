"""What a user's code reads is recorded by a job, and a change in it gives its scope a new stamp."""

import compileall
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

from sceneval.plan import reads
from sceneval.plan.startup import plan_study
from sceneval.readers.code import loading as usercode
from sceneval.readers.code.watch import Watch

HEAD = """
import glob, os, sqlite3, subprocess
from contextlib import closing
from pathlib import Path
import numpy as np, pandas as pd, pyarrow as pa
import pyarrow.csv, pyarrow.dataset, pyarrow.feather, pyarrow.parquet as pq
HERE = Path(__file__).parent
"""
CONFIG = {
    "name": "s",
    "model": {"file": "code.py"},
    "data": {"sampler": {"file": "code.py", "function": "sample"}},
    "methods": {"own": {"generator": "python", "file": "code.py"}},
    "sizes": [5],
}
SCOPES = ("model", "data", "method.own")


class RemovableWatch(Watch):
    def __init__(self, patch):
        super().__init__()
        self.patch = patch

    def _wrap(self, owner, names, listener):
        for name in names:
            self.patch.setattr(owner, name, getattr(owner, name))
        super()._wrap(owner, names, listener)


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    (tmp_path / "study" / "data").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "study")
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setenv(reads.ENVIRONMENT_VARIABLE, "")


def write_code(build="pass", sample="pass", generate="pass", top=""):
    functions = {"build": build, "sample": sample, "generate": generate}
    Path("code.py").write_text(
        HEAD + top + "".join(f"\ndef {name}(*arguments):\n    {body}\n" for name, body in functions.items())
    )


def run_job(calls=1, **variables):
    """As a run of one job that calls all three functions. `variables` are set for the job alone."""
    plan = plan_study([], CONFIG)
    reads.announce_environment()
    reads.revise(plan)
    with pytest.MonkeyPatch.context() as patch:
        for name, value in variables.items():
            patch.setenv(name, value)
        patch.setattr(usercode, "watch", watch := RemovableWatch(patch))
        usercode._run_file.cache_clear()
        watch.start()
        build = usercode.load_function("code.py", "build")
        with usercode.blamed_on("code.py"):
            build()
        sample, generate = (usercode.load_with_options("code.py", name, {}) for name in ("sample", "generate"))
        for _ in range(calls):
            generate(sample)
            sample()
        reads.save_reads(watch, map(plan.tracked, SCOPES), Path.cwd())


def revised():
    before, plan = plan_study([], CONFIG), plan_study([], CONFIG)
    notices = reads.revise(plan)
    scopes = [scope for scope in SCOPES if plan.stamp(scope) != before.stamp(scope)]
    assert len(notices) == len(scopes)
    return scopes


def write_data(number):
    frame = pd.DataFrame({"x": [number]})
    Path("data/set/part").mkdir(parents=True, exist_ok=True)
    frame.to_csv("data/a.csv")
    frame.to_feather("data/a.feather")
    for name in ("data/a.parquet", "data/set/part/0.parquet"):
        frame.to_parquet(name)
    with closing(sqlite3.connect("data/a b.db")) as connection:
        frame.to_sql("t", connection, if_exists="replace")
    Path(".hidden").write_text(str(number))


@pytest.mark.parametrize(
    "line",
    [
        "(HERE / 'data' / 'a.csv').read_text()",
        "open('data/' + chr(97) + '.csv', 'r+').close()",
        "open('.hidden').close()",
        "pd.read_csv(os.path.join('data', 'a.csv'))",
        "sqlite3.connect(HERE / 'data' / 'a b.db').execute('select * from t')",
        "sqlite3.connect('file:data/a%20b.db?mode=ro', uri=True).execute('select * from t')",
        "pq.read_table(HERE / 'data' / 'a.parquet')",
        "pq.read_table(['data/' + 'a.parquet'])",
        "pq.read_table((HERE / 'data' / 'a.parquet').as_uri())",
        "pq.ParquetFile('data/' + 'a.parquet').read()",
        "pd.read_parquet(HERE / 'data' / 'a.parquet')",
        "pd.read_parquet('data/set')",
        "pa.dataset.dataset('data/set').to_table()",
        "pa.csv.read_csv('data/' + 'a.csv')",
        "pa.feather.read_table('data/a.feather')",
        "pa.memory_map('data/a.feather').read()",
        "pa.OSFile('data/a.feather').read()",
        "np.fromfile('data/a.feather', np.uint8)",
    ],
)
def test_a_changed_file_is_noticed_however_it_was_read(line):
    write_data(1)
    write_code(build=line)
    run_job()
    assert revised() == []
    write_data(2)
    assert revised() == ["model"]
    run_job()
    assert revised() == []
    write_data(1)
    assert revised() == ["model"]


def test_a_read_belongs_to_the_function_that_made_it_or_to_all_at_the_top_level():
    for name in "abcd":
        Path(name).write_text("1")
    write_code(
        "open('a').close()", "open('b').close()", "arguments[0](); open('c').close()", "open('d').close()"
    )
    run_job()
    for name, scopes in zip("abcd", [["model"], ["data"], ["method.own"], list(SCOPES)], strict=True):
        Path(name).write_text("22")
        assert revised() == scopes
        Path(name).write_text("1")
    assert revised() == []


def test_a_change_that_lies_only_in_sqlites_log():
    write_data(1)
    write_code(build="sqlite3.connect('data/a b.db').execute('select * from t').fetchall()")
    with closing(sqlite3.connect("data/a b.db", isolation_level=None)) as writer:
        writer.execute("pragma journal_mode=wal")
        run_job()
        before = Path("data/a b.db").read_bytes()
        assert revised() == []
        writer.execute("update t set x = 2")
        assert Path("data/a b.db").read_bytes() == before
        assert revised() == ["model"]


def test_a_reader_that_moves_an_old_log_into_the_database_is_no_writer():
    write_data(1)
    crash = "c = sqlite3.connect('data/a b.db'); c.executescript('pragma journal_mode=wal; update t set x = 2')"
    subprocess.run([sys.executable, "-c", f"import os, sqlite3; {crash}; os._exit(0)"], check=True)
    write_code(
        build="with closing(sqlite3.connect('data/a b.db')) as c: c.execute('select * from t').fetchall()"
    )
    run_job()
    assert revised() == []
    write_data(3)
    assert revised() == ["model"]


@pytest.mark.parametrize(
    "line",
    [
        "list(HERE.glob('data/*.new'))",
        "list(HERE.rglob('*.new'))",
        "glob.glob(f'{HERE}/data/*.new')",
        "os.listdir('data')",
        "list(Path('data').iterdir())",
        "list(os.walk('.'))",
        "(HERE / 'data' / 'b.new').exists()",
        "os.path.isfile('data/b.new')",
        "try: open('data/b.new')\n    except OSError: pass",
    ],
)
def test_a_file_that_appears_where_the_code_looked(line):
    write_code(build=line)
    run_job()
    assert revised() == []
    if "new" in line:
        Path("data/unrelated").touch()
        assert revised() == []
    Path("data/b.new").touch()
    assert revised() == ["model"]


@pytest.mark.parametrize(
    "line",
    [
        "Path('out').write_text(str(np.random.rand())); Path('out').read_text()",
        "open('out').read(); Path('new').write_text('2'); os.replace('new', 'out')",
        "pq.write_table(pa.table({'x': [np.random.rand()]}), 'out'); pq.read_table('out')",
        "subprocess.run('sleep 0.02; echo $$ > out', shell=True); open('out').read()",
        "with closing(sqlite3.connect('out')) as c: c.execute('create table t (x)')",
        "Path('out').is_file(); os.path.join(HERE, 'out'); Path('out').resolve()",
    ],
)
def test_a_file_that_the_code_writes_or_only_names_is_no_input(line):
    Path("out").touch()
    write_code(build=line)
    run_job()
    Path("out").write_text("something else")
    assert revised() == []


def test_a_file_edited_after_the_job_read_it():
    Path("a").write_text("1")
    write_code(build="open('a').read(); subprocess.run('echo 2 > a', shell=True)")
    run_job()
    assert revised() == ["model"]


@pytest.mark.parametrize(
    "line",
    ["os.environ.get('PRICE')", "os.getenv('PRICE')", "'PRICE' in os.environ", "os.path.expandvars('$PRICE')"],
)
def test_a_variable_is_followed_and_its_value_not_stored(line, monkeypatch):
    write_code(sample=line)
    run_job()
    assert revised() == []
    monkeypatch.setenv("PRICE", "top-secret")
    assert revised() == ["data"]
    run_job()
    assert revised() == []
    assert not any("top-secret" in path.read_text() for path in Path("results").rglob("*.json"))
    monkeypatch.setenv("PRICE", "other")
    assert revised() == ["data"]


def test_variables_of_the_job_alone_of_a_copy_and_of_libraries_do_not_count(monkeypatch):
    monkeypatch.setenv("OTHER", "1")
    write_code(build="os.environ['JOB_ID']; dict(os.environ); {**os.environ}; os.environ.copy(); Path.home()")
    run_job(JOB_ID="17")
    monkeypatch.setenv("OTHER", "2")
    monkeypatch.setenv("HOME", "/elsewhere")
    assert revised() == []


@pytest.mark.parametrize("has_cache_prefix", [False, True])
def test_a_library_on_the_path_is_followed_without_a_warning(tmp_path, monkeypatch, recwarn, has_cache_prefix):
    for name in ("own_library", "own_library.prices"):
        sys.modules.pop(name, None)
    monkeypatch.setattr(sys, "pycache_prefix", str(tmp_path / "bytecode") if has_cache_prefix else None)
    (package := tmp_path / "lib" / "own_library").mkdir(parents=True)
    (package / "__init__.py").write_text("from . import prices")
    (package / "prices.py").write_text("PRICE = 1")
    compileall.compile_dir(package, quiet=1)
    monkeypatch.setenv("PYTHONPATH", str(package.parent))
    sys.path.append(str(package.parent))
    write_code(build="import own_library")
    run_job()
    assert not recwarn
    (package / "prices.py").write_text("PRICE = 1  # A comment.")
    assert revised() == []
    with monkeypatch.context() as patch:
        patch.setenv("PYTHONPATH", str(tmp_path / "another"))
        assert revised() == ["model"]
    (package / "prices.py").write_text("PRICE = 2")
    assert revised() == ["model"]


def test_a_copied_study_follows_its_own_files_and_those_left_behind(tmp_path, monkeypatch):
    write_data(1)
    (far := tmp_path / "far").write_text("1")
    write_code(build="(HERE / 'data' / 'a.csv').read_text()", sample=f"open('{far}').close()")
    run_job()
    monkeypatch.chdir(shutil.copytree(Path.cwd(), tmp_path / "deeper" / "copy"))
    assert revised() == []
    write_data(2)
    far.write_text("22")
    assert revised() == ["model", "data"]


def test_a_link_that_is_pointed_elsewhere():
    Path("one").write_text("1")
    Path("two").write_text("22")
    Path("latest").symlink_to("one")
    write_code(build="open('latest').close()")
    run_job()
    Path("latest").unlink()
    Path("latest").symlink_to("two")
    assert revised() == ["model"]


def test_a_file_is_hashed_once_however_often_it_is_read(monkeypatch):
    Path("a").write_text("1")
    write_code(sample="open('a').close()", generate="open('a').close()")
    hashed = []
    monkeypatch.setattr(reads, "sha256", lambda path: hashed.append(path.name) or "0")
    run_job(calls=50)
    assert hashed == ["a"]


def test_a_job_finds_the_new_revision_by_its_stamp_and_a_damaged_record_counts_as_a_change():
    write_code(build="os.getenv('PRICE')")
    run_job()
    (record,) = Path("results").rglob("*.json")
    os.truncate(record, 10)
    reads.revise(plan := plan_study([], CONFIG))
    assert plan_study([], CONFIG).stamp("model") != plan.stamp("model")
    Path(plan.stamp("model")).parent.mkdir(parents=True)
    Path(plan.stamp("model")).touch()
    assert plan_study([], CONFIG).stamp("model") == plan.stamp("model")


def test_temporary_folders_leave_no_record():
    write = "pq.write_table(pa.table({'x': [1]}), f'{folder}/x'); os.listdir(folder)"
    write_code(
        sample=f"with tempfile.TemporaryDirectory(prefix='scratch-') as folder: {write}", top="import tempfile"
    )
    run_job(calls=3)
    assert not any("scratch-" in path.read_text() for path in Path("results").rglob("*.json"))
