"""Compiling a model if it can be, and loading it in later jobs without importing Pyomo where possible."""

import logging
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sceneval.arrays import Floats
from sceneval.config.models import ModelSource, Solver
from sceneval.config.slices import ModelSlice
from sceneval.distributions.moments import Moments
from sceneval.errors import ModelError, ScenevalWarning
from sceneval.model.convexity import check_convex, has_random_curvature
from sceneval.model.files import read_model
from sceneval.model.interface import DataSummary
from sceneval.model.state import for_sddp
from sceneval.model.template import Outline, Template
from sceneval.solvers.backends.highs import Highs
from sceneval.solvers.problem import Settings
from sceneval.solvers.program import CompiledProgram, Program
from sceneval.tree import ScenarioTree

if TYPE_CHECKING:
    from sceneval.model.sources.builder.calling import Caller
    from sceneval.model.sources.pyomo_structure import Structure
    from sceneval.solvers.built_program import BuiltProgram

log = logging.getLogger(__name__)


def summary_of(targets: Moments, periods: int) -> DataSummary:
    return DataSummary.of(targets.names, targets.mean, targets.std, periods)


def settings_of(solver: Solver, threads: int = 1) -> Settings:
    """`threads` are those that the job was granted, which may be fewer than the config asks for."""
    return Settings(
        name=solver.name,
        options=solver.options,
        time_limit=solver.time_limit,
        mip_gap=solver.mip_gap,
        threads=threads,
        engine=solver.engine,
        evaluation=solver.evaluation,
        sddp_gap=solver.sddp_gap,
        sddp_rounds=solver.sddp_rounds,
    )


def check_solver(settings: Settings) -> None:
    if settings.name:
        from sceneval.solvers.backends.named import check_named

        check_named(settings.name)
    Highs(settings)  # It refuses a wrong option.


def prepare(
    source: ModelSource,
    data: DataSummary,
    settings: Settings,
    benchmark: Callable[[], Floats | None] = lambda: None,
    builds: Path | None = None,
) -> tuple[Outline, Template | None]:
    """Build and check a model. There is no template where solves must go through Pyomo.

    A model from `from_builder` is checked on the `benchmark`'s values, and its `builds` are left in a folder.
    """
    check_solver(settings)
    if source.smps:
        from sceneval.model.sources.smps import template_for_data

        check_template(read := template_for_data(source.smps, data), data, settings)
        return read.outline, read
    if source.pypsa:
        from sceneval.model.sources.pypsa.compiling import network_template

        check_template(read := network_template(source.pypsa, data, **source.options), data, settings)
        return read.outline, read
    from sceneval.model.sources.builder.calling import Caller
    from sceneval.model.sources.model_file import build_structure

    if isinstance(structure := build_structure(source, data), Caller):
        learnt = compiled_builder(structure, data, settings, benchmark(), builds=builds).template
        return learnt.outline, learnt
    template = compiled(structure, data, settings)
    return structure.outline, None if settings.engine == "pyomo" else template


def prepare_study(
    model: ModelSlice, targets: Moments, benchmark: Callable[[], Floats | None], builds: Path | None = None
) -> tuple[Outline, Template | None]:
    """With the model built again for each look-ahead that starts it anew."""
    settings = settings_of(model.solver)
    outline, template = prepare(model.source, summary_of(targets, model.periods), settings, benchmark, builds)
    for depth in model.depths if template else ():
        try:
            shorter = prepare(model.source, summary_of(targets, depth), settings)[1]
        except ModelError as error:
            raise ModelError(
                f"with `horizon: full`, the model is also built with the {depth} period(s) of a look-ahead, as "
                f"`data.periods`. That failed: {error}"
            ) from error
        assert template and shorter
        template.shorter[depth] = shorter
    return outline, template


def compiled(structure: "Structure", data: DataSummary, settings: Settings) -> Template | None:
    from sceneval.model.sources.pyomo_compile import NotCompilable, compile_model

    try:
        template = compile_model(structure)
    except NotCompilable as reason:
        _check_uncompiled(structure, str(reason), settings)
        return None
    check_template(template, data, settings)
    return template


def compiled_builder(
    caller: "Caller",
    data: DataSummary,
    settings: Settings,
    scenarios: Floats | None,
    *,
    builds: Path | None = None,
    is_once: bool = False,
) -> "BuiltProgram":
    """`is_once` says that the program will meet no other scenarios than these."""
    from sceneval.model.sources.builder.compiling import compile_builder
    from sceneval.solvers.built_program import BuiltProgram

    if data.periods > 1:
        raise ModelError(
            f"from_builder makes a model of two stages, and the data have {data.periods} periods. "
            "For more stages, write the model in Pyomo with sceneval.Model, or as SMPS files."
        )
    if settings.engine == "pyomo":
        raise ModelError("solver.engine is pyomo, which cannot solve a model from from_builder. Remove it.")
    template, cache = compile_builder(caller, data, scenarios, builds, is_once)
    program = BuiltProgram(template, settings, cache)
    log.info("from_builder: %s", program.findings.way)
    check_template(template, data, settings)
    return program


def check_template(template: Template, data: DataSummary, settings: Settings) -> None:
    # Curvature that depends on the data is checked on each tree instead, as is that of each tree's own builds.
    if not has_random_curvature(template) and not (template.findings and template.findings.reason):
        check_convex(template, ScenarioTree.path(data.names, [data.mean.values()] * template.periods))
    decomposes = (
        template.periods == 1
        and not template.blocks[1].integer.any()
        and settings.engine in ("auto", "l_shaped")
    )
    if template.is_quadratic and template.has_integers and not settings.name and not decomposes:
        raise ModelError(
            "the objective is quadratic and there are integer variables. HiGHS takes that only in two stages "
            "with continuous recourse, by the L-shaped method; otherwise name a solver with `solver.name`."
        )
    sizes = ", ".join(f"{len(block.columns)} variables and {len(block.rows)} rows" for block in template.blocks)
    log.info("compiled; by stage: %s", sizes)


def _check_uncompiled(structure: "Structure", reason: str, settings: Settings) -> None:
    degrees = [constraint.body.polynomial_degree() for constraint in structure.constraints]
    linear = set(degrees) <= {0, 1} and structure.objective.polynomial_degree() in (0, 1)
    if not settings.name and (structure.ordered_sets or not linear):
        raise ModelError(
            f"{reason}, so the model cannot be compiled. Set `solver.name` to a Pyomo solver that takes it."
        )
    convexity = "" if linear else " Convexity is not checked, so a local solver's optima may be only local."
    warnings.warn(
        f"{reason}, so every solve and evaluation goes through Pyomo. "
        f"That is slow: keep the benchmark small.{convexity}",
        ScenevalWarning,
        2,
    )


def program_of(
    template: Template | None,
    settings: Settings,
    rebuild: Callable[[], tuple[ModelSource, DataSummary]],
    builds: Path | None = None,
) -> Program:
    def built_again() -> Any:
        from sceneval.model.sources.model_file import build_structure

        return build_structure(*rebuild())

    if settings.engine == "sddp":
        from sceneval.solvers.sddp.program import SddpProgram

        return SddpProgram(for_sddp(template), settings)
    if template is None:
        from sceneval.solvers.pyomo_program import PyomoProgram

        return PyomoProgram(built_again(), settings)
    if template.findings is None:
        return CompiledProgram(template, settings)
    from sceneval.model.sources.builder.cache import Cache
    from sceneval.solvers.built_program import BuiltProgram

    return BuiltProgram(template, settings, Cache.of(template.findings, built_again, builds))


def builds_beside(model_file: str) -> Path:
    return Path(model_file).absolute().with_name("builds")


def load_program(path: str, targets: str, model: ModelSlice, threads: int) -> Program:
    outline, template = read_model(path)
    if model.source.black_box:
        from sceneval.solvers.black_box.loading import black_box_program

        return black_box_program(model.source, model.solver.time_limit, model.seed, outline.root_names)
    settings = settings_of(model.solver, threads)
    return program_of(
        template,
        settings,
        lambda: (model.source, summary_of(Moments.read(targets), outline.periods)),
        builds_beside(path),
    )
