"""Columns that label rows, and whether they show that a table is long."""

import re
from collections.abc import Sequence

import numpy as np

from sceneval.arrays import Ints
from sceneval.readers.tables.cells import SMALL_SAMPLE, UNCOMPUTED, Column, name_key
from sceneval.readers.tables.kinds import Kind, kind_of, may_name_time, names_years
from sceneval.readers.tables.numbers import uncomputed_formula

MEMBER = "scenario|scen|szenario|member|ens(emble)?(.?member)?|reali[sz]ation|sample|simulation|sim|draw|path"
_MEMBER_NAME = re.compile(rf"({MEMBER})(.?(id|no|nr|number|name))?")
_STEP_NAME = re.compile(
    r"t|h|hr|hour.*|(time.?)?step|stage|season|half|semester|weekday|dow|doy|snapshot|lead.*|horizon"
)
_INTEGRAL = re.compile(r"(-?[0-9]+)[.,]00?")
# A long table fills more than this share of its dates and keys; a remark or a status fills far less.
_LEAST_FILLED = 0.5
# A key tells this share of the rows apart, which leaves room for daylight saving and for a mistake.
_LEAST_TOLD_APART = 0.9


def names_members(name: str) -> bool:
    return bool(_MEMBER_NAME.fullmatch(name_key(name)))


def names_steps(name: str) -> bool:
    """Years do not count: they label weather years as often as the steps of a scenario."""
    return bool(_STEP_NAME.fullmatch(name_key(name))) or (may_name_time(name) and not names_years(name))


def holds_words(column: Column) -> bool:
    kinds = {kind_of(text) for text in column.sample(SMALL_SAMPLE)}
    return Kind.WORDS in kinds and Kind.NUMBER not in kinds


def holds_dates(column: Column) -> bool:
    return {kind_of(text) for text in column.sample(SMALL_SAMPLE)} == {Kind.DATE}


def label_texts(column: Column) -> list[str]:
    texts = column.texts()
    if UNCOMPUTED in texts:
        raise uncomputed_formula(column, texts.index(UNCOMPUTED))
    return list(map(_label, texts))


def codes_of(columns: Sequence[Column], within: Ints | None = None) -> Ints:
    """0, 1, 2, ... for the combinations of these columns' cells, as they first appear. Case is ignored."""
    parts: list[list[object]] = [] if within is None else [within.tolist()]
    for column in columns:
        texts = column.texts()
        plain = {text: name_key(_label(text)) for text in set(texts)}
        parts.append([plain[text] for text in texts])
    seen: dict[tuple[object, ...], int] = {}
    return np.array([seen.setdefault(row, len(seen)) for row in zip(*parts, strict=True)], np.int64)


def _label(text: str) -> str:
    return match[1] if (match := _INTEGRAL.fullmatch(text)) else text


def count_of(columns: Sequence[Column]) -> int:
    return int(codes_of(columns).max(initial=-1)) + 1


def telling_keys(identifiers: Sequence[Column], candidates: Sequence[Column]) -> list[Column]:
    """The one candidate, or else all the words and steps together, that makes a grid with the identifiers."""
    rows = len(identifiers[0].cells)
    # The texts as they stand are quickly counted, and settle it for most files.
    groups = len(set(identifiers[0].texts()))
    if groups >= _LEAST_TOLD_APART * rows or (groups := count_of(identifiers)) >= _LEAST_TOLD_APART * rows:
        return []

    def make_a_grid(keys: list[Column]) -> bool:
        size = groups * count_of(keys)
        if not _LEAST_TOLD_APART * rows <= size < rows / _LEAST_FILLED:
            return False
        return count_of([*identifiers, *keys]) >= _LEAST_TOLD_APART * rows

    labels = [column for column in candidates if holds_words(column) or names_steps(column.name)]
    for likely in (labels, [column for column in candidates if column not in labels]):
        if found := [column for column in likely if make_a_grid([column])]:
            # A code and a name of the same thing are one key.
            return found[:1] if count_of(found) == count_of(found[:1]) else []
        varying = [column for column in labels if count_of([column]) > 1]
        if len(varying) > 1 and make_a_grid(varying):
            return varying
    return []
