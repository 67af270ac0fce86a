"""The tests that a black box or SDDP rules out, and a black box's files."""

from sceneval.config.base import UserCode
from sceneval.config.models import ModelSource
from sceneval.config.study import Study
from sceneval.readers.code.commands import files_named_in
from sceneval.readers.code.dependencies import files_used_by

_OF_ANOTHER_MODEL = {
    "reference": "The optimum is not sought, as what `solve` finds best need not be best for `evaluate`.",
    "gap_intervals": "Gap intervals are left out, as the values of `solve` bound no optimum of `evaluate`.",
    "information_value": "EVPI and VSS are left out, as both are measured from the optimum.",
    "rare_trees": "Rare bad trees are not searched for, as `evaluate` cannot tell what `solve` would choose.",
}


def evaluates_another_model(study: Study) -> bool:
    return study.model.black_box is not None and not study.model.black_box.same_model


def tests_ruled_out(study: Study) -> dict[str, str]:
    """Each with its reason, as a sentence."""
    if study.by_sddp:
        return {"rare_trees": "Rare bad trees are not searched for, as SDDP would have to solve hundreds."}
    return _OF_ANOTHER_MODEL if evaluates_another_model(study) else {}


def black_box_code(source: ModelSource) -> tuple[list[str], UserCode | None]:
    """The files of its two parts, and those among them that run in our process."""
    assert source.black_box
    python = source.black_box.python_files
    files = [file for command in source.black_box.commands for file in files_named_in(command)]
    files += [used for file in python for used in files_used_by(file, source.options)]
    return files, UserCode(python[0], other_files=tuple(python[1:])) if python else None
