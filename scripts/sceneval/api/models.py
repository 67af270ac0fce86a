"""A model given in Python, made ready to solve, and left as it was found."""

import inspect
import os
import runpy
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from pathlib import Path
from typing import Any

import pyomo.core as pyo
from pydantic import ValidationError
from pyomo.core.base.param import ParamData

from sceneval.arrays import Floats
from sceneval.config.loading import explained
from sceneval.config.models import Solver
from sceneval.errors import ConfigError, ModelError, UserCodeError
from sceneval.model.interface import DataSummary, Model, Stage
from sceneval.model.sources.builder import Builder
from sceneval.model.sources.builder.calling import Caller
from sceneval.model.sources.frozen import build_watched
from sceneval.model.sources.pyomo_structure import Structure, take_apart
from sceneval.model.state import for_sddp
from sceneval.readers.code.loading import blamed_on
from sceneval.readers.code.whose import is_users
from sceneval.solvers.built_program import BuiltProgram
from sceneval.solvers.loading import check_solver, compiled, compiled_builder, settings_of
from sceneval.solvers.problem import Settings
from sceneval.solvers.program import CompiledProgram, Program
from sceneval.solvers.pyomo_program import PyomoProgram
from sceneval.solvers.sddp.program import SddpProgram


def checked_settings(solver: Mapping[str, Any] | None) -> Settings:
    """From the config's `solver` section."""
    if not isinstance(solver, Mapping | None):
        raise ConfigError(f"`solver` must be a dict, such as {{'name': 'gurobi'}}, and is {solver!r}")
    try:
        section = Solver.model_validate(dict(solver or {}))
    except ValidationError as error:
        raise ConfigError(explained(error, "`solver`")) from None
    check_solver(settings := settings_of(section, section.threads))
    return settings


def built(model: Any, options: Mapping[str, Any] | None, data: DataSummary) -> Model | Builder:
    """From a Model, a `build` function, or the path of a file that defines one."""
    if isinstance(model, Model | Builder):
        if options:
            raise ConfigError("`options` are for a `build` function or a model file; a Model is built already")
        return model
    if not isinstance(options, Mapping | None):
        raise ConfigError(f"`options` must be a dict, and is {options!r}")
    arguments = deepcopy(dict(options or {})), data
    if isinstance(model, str | os.PathLike):
        with read_afresh(Path(model).expanduser(), "build") as build:
            return build_watched(lambda: build(deepcopy(arguments[0]), data))
    if not callable(model) or hasattr(model, "component_objects"):
        raise ModelError(
            "`model` must be sceneval.Model(m, stages=[...]), what from_builder returns, a function "
            f"build(options, data) or a model file's path, not {type(model).__name__}"
        )
    try:
        inspect.signature(model).bind(*arguments)
    except TypeError as error:
        raise ModelError(
            f"a model's function is called as build(options, data): {error}. One that takes a scenario's "
            "values goes into sceneval.from_builder."
        ) from None
    return build_watched(lambda: model(deepcopy(arguments[0]), data))


@contextmanager
def read_afresh(path: Path, function: str) -> Iterator[Any]:
    """The file and the modules beside it are read afresh, as they may have been edited since the last call."""
    if not path.is_file():
        raise ConfigError(f"there is no model file {path}")
    folder, imported, writes_none = path.resolve().parent, set(sys.modules), sys.dont_write_bytecode
    sys.path.insert(0, str(folder))
    # Python trusts cached bytecode by size and whole second, which a quick edit can leave unchanged.
    sys.dont_write_bytecode = True
    try:
        with blamed_on(path):
            if not callable(found := runpy.run_path(str(path)).get(function)):
                raise UserCodeError(f"{path} has no function '{function}'")
            yield found
    finally:
        sys.dont_write_bytecode = writes_none
        sys.path.remove(str(folder))
        for name in set(sys.modules) - imported:
            file = getattr(sys.modules[name], "__dict__", {}).get("__file__")
            if file and is_users(file) and Path(file).is_relative_to(folder):
                del sys.modules[name]


@contextmanager
def borrowed(model: Model, names: tuple[str, ...]) -> Iterator[Structure]:
    """Taking a model apart overwrites its random Params, so their values are put back afterwards."""
    _keep_iterators(model)
    values = [(param, param(exception=False)) for param in _mutable_params(model)]
    try:
        yield take_apart(model, names)
    finally:
        for param, value in values:
            if value is None:
                ParamData.clear(param)
            elif param(exception=False) is not value:
                param.set_value(value)


def _mutable_params(model: Model) -> Iterator[Any]:
    """None where the model is so wrong that `take_apart` will refuse it."""
    pyomo: Any = getattr(model, "pyomo", None)
    if getattr(pyomo, "ctype", None) is pyo.Block and pyomo.is_constructed():
        for component in pyomo.component_objects(pyo.Param):
            if component.mutable:
                yield from component.values() if component.is_indexed() else [component]


def _keep_iterators(model: Model) -> None:
    """`Stage(m.x.values())` could otherwise be read only once."""

    def kept(item: Any) -> Any:
        return [kept(part) for part in item] if isinstance(item, Iterator | list | tuple) else item

    stages = getattr(model, "stages", None)
    for stage in stages if isinstance(stages, list | tuple) else ():
        if isinstance(stage, Stage):
            for name in ("decisions", "auxiliary", "expected"):
                if _holds_iterator(items := getattr(stage, name)):
                    object.__setattr__(stage, name, kept(items))


def _holds_iterator(item: Any) -> bool:
    return isinstance(item, Iterator) or (isinstance(item, list | tuple) and any(map(_holds_iterator, item)))


def builder_program(
    builder: Builder, data: DataSummary, settings: Settings, scenarios: Floats | None
) -> BuiltProgram:
    caller = Caller(builder, "the model's function", data.names)
    return compiled_builder(caller, data, settings, scenarios, is_once=True)


def program_for(structure: Structure, data: DataSummary, settings: Settings) -> Program:
    if (periods := structure.outline.periods) != data.periods:
        hint = " sceneval.generate makes such a tree from a branching." if data.periods == 1 else ""
        raise ModelError(
            f"the model has {periods + 1} stages, so it needs a tree of {periods} period(s), and the data have "
            f"{data.periods}.{hint}"
        )
    template = compiled(structure, data, settings)
    if settings.engine == "sddp":
        return SddpProgram(for_sddp(template), settings)
    if template is None or settings.engine == "pyomo":
        return PyomoProgram(structure, settings)
    return CompiledProgram(template, settings)
