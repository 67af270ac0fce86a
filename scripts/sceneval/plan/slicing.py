"""Cutting a study into the slices that jobs are given, and finding the files that each depends on."""

from sceneval.config.base import UserCode
from sceneval.config.models import Smps
from sceneval.config.slices import BenchmarkSlice, BenchmarkTreeSlice, DataSlice, MethodSlice, ModelSlice
from sceneval.config.study import Study
from sceneval.plan.black_box import black_box_code
from sceneval.plan.fingerprints import generator_files
from sceneval.plan.scopes import Scope
from sceneval.readers.code.dependencies import files_used_by
from sceneval.readers.smps.paths import smps_files

_DATA_CODE = (
    "tree.py",
    "seeds.py",
    "arrays.py",
    "storage/*.py",
    "readers/**/*.py",
    "distributions/*.py",
    "steps/*.py",
)
_MODEL_CODE = ("model/**/*.py", "solvers/**/*.py", "evaluation/*.py")


def data_slice(study: Study) -> DataSlice:
    seed = study.seed if study.kind in ("simulator", "smps") else 0
    sections = dict(study.data or ({"smps": study.model.smps} if study.model.smps else {"model": study.model}))
    return DataSlice.model_construct(**sections, periods=study.periods, seed=seed)


def benchmark_slice(study: Study) -> BenchmarkSlice:
    given = study.benchmark
    return BenchmarkSlice(given.method, given.size, given.variance_share, study.seed if given.size else 0)


def benchmark_tree_slice(study: Study) -> BenchmarkTreeSlice:
    given, periods = study.benchmark, study.periods
    branching = [given.paths, *[1] * (periods - 1)] if given.paths else given.branching
    return BenchmarkTreeSlice(periods, branching, study.seed if branching else 0, study.kind == "paths")


def model_slice(study: Study) -> ModelSlice:
    """Without what changes no result: the number of threads, and the `inputs`, whose content counts."""
    source, solver = (
        study.model.model_copy(update={"inputs": []}),
        study.solver.model_copy(update={"threads": 1}),
    )
    if source.black_box:
        # Its commands are handed the `inputs`.
        return ModelSlice(study.model, solver, study.periods, study.seed)
    depths = tuple(study.depths) if study.tests.rolling.horizon == "full" else ()
    return ModelSlice(source, solver, study.periods, depths=depths)


def _smps_files(source: Smps | None, needs_stoch: bool = False) -> list[str]:
    return list(map(str, smps_files(source.location, needs_stoch))) if source else []


def data_scope(data: DataSlice) -> Scope:
    if (code := data.sampler or data.simulator) and code.file:
        files = sorted({*files_used_by(code.file, code.options), *code.inputs})
        return Scope(data, files, _DATA_CODE, UserCode(code.file, code.function))
    if (model := data.model) and model.file:
        files = sorted({*files_used_by(model.file, model.options), *model.inputs})
        return Scope(data, files, (*_DATA_CODE, "model/**/*.py"), UserCode(model.file))
    if data.moments:
        return Scope(data, data.moments.files, _DATA_CODE)
    if data.calibration:
        return Scope(data, [data.calibration.path], _DATA_CODE)
    if table := data.timed or data.scenarios:
        return Scope(data, list(dict.fromkeys(file for file, _ in table.readings)), _DATA_CODE)
    return Scope(data, [data.tree.file] if data.tree else _smps_files(data.smps, needs_stoch=True), _DATA_CODE)


def model_scope(model: ModelSlice, inputs: list[str]) -> Scope:
    source = model.source
    if source.black_box:
        parts, user_code = black_box_code(source)
        return Scope(model, sorted({*parts, *inputs}), _MODEL_CODE, user_code)
    files = files_used_by(source.file, source.options) if source.file else _smps_files(source.smps)
    files = [source.pypsa] if source.pypsa else files
    code = (*_MODEL_CODE, f"cases/{source.builtin}.py")
    return Scope(model, sorted({*files, *inputs}), code, UserCode(source.file) if source.file else None)


def method_scope(method: MethodSlice) -> Scope:
    section = method.section
    return Scope(method, section.user_files(), tuple(generator_files(section.generator)), section.user_code())
