"""Warnings about suspected missing codes, and about categories that may have no order.

Columns with the same doubt share one warning.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator

from .._base import Array, InputWarning, listing, warn
from .._base.messages import AS_MISSING, WITH_EXCLUDE, advice, api, by_flag
from .._wording import scales
from .._wording.spelling import shown
from .codes import codes_by_column, extremes, far_codes, set_apart
from .coding import Column
from .thresholds import MOST_POINTS

KEEP_OR_DECLARE = advice("Declare it {}, or list it in the column's order to keep it.", AS_MISSING)
IF_NO_ANSWER = advice("If that means no answer, declare it {}.", AS_MISSING)


def warn_of_suspect_values(columns: list[Column], nominal: Collection[str] = ()) -> None:
    bare = [c for c in columns if c.labels is None and not c.declared and not c.continuous]
    codes = dict(zip((c.name for c in bare), codes_by_column(list(map(tally, bare))), strict=True))
    alike = defaultdict(list)
    for column in columns:
        for doubt, text in _warnings(column, codes.get(column.name)):
            alike[doubt].append((column.name, text))
    for (first, text), *others in alike.values():
        more = f" Likewise {listing([name for name, _ in others], 40)}." if others else ""
        warn(text + more, InputWarning, [first, *(name for name, _ in others)])
    if unordered := [c.name for c in columns if c.name in nominal and _lacks_order(c)]:
        warn(
            f"the file calls {listing(unordered, 40)} nominal, but the codes are taken as an order."
            + advice(
                "If they are none, leave the column out {}, or use {} for synthetic data. To "
                "confirm them, give their order{}.",
                WITH_EXCLUDE,
                api("pb.synthesize"),
                by_flag("order"),
            ),
            InputWarning,
            unordered,
        )


def _lacks_order(column: Column) -> bool:
    """Tell whether labels form no known scale. SPSS calls every column nominal by default."""
    keys = column.answers()
    off = scales.non_answers(keys)
    keys = [answer for answer in keys if answer not in off]
    if len(keys) < 3 or column.labels is None or column.continuous:
        return False
    return not scales.has_order(keys)


def tally(column: Column) -> tuple[Array, Array]:
    """Return the values that occur, and their counts."""
    assert column.values is not None
    counts = column.counts()
    used = counts.nonzero()
    return column.values[used], counts[used]


def beyond(column: Column, values: Array, odd: Array) -> str:
    return (
        f"column {column.name!r} runs from {values[~odd][0]:g} to {values[~odd][-1]:g} but also "
        f"has {', '.join(map(shown, values[odd].tolist()))}"
    )


def outlier_warning(column: Column) -> tuple[object, str] | None:
    """Return a warning about the extremes of a continuous variable or covariate, with its key."""
    values, counts = tally(column)
    odd = extremes(values, counts)
    if not odd.any() or odd.all():
        return None
    return ("extreme", *values[odd]), f"{beyond(column, values, odd)}." + IF_NO_ANSWER


def _warnings(column: Column, codes: Array | None) -> Iterator[tuple[object, str]]:
    """Yield each warning's key, which columns with the same problem share, and its text."""
    values, counts = tally(column)
    if column.continuous and (outliers := outlier_warning(column)):
        yield outliers
    if column.labels is not None:
        off = scales.non_answers(column.answers())
        answers = zip(column.texts(), column.answers(), column.counts(), strict=True)
        if texts := [text for text, answer, count in answers if count and answer in off]:
            fault = f"column {column.name!r} has {listing(texts)} as a point on its scale"
            yield tuple(texts), f"{fault}." + IF_NO_ANSWER
        if scales.is_scrambled(column.texts()):
            fault = f"the categories of {column.name!r} are not in the order of their scale"
            remedy = advice("Give their order{}.", by_flag("order"))
            yield ("order", *column.texts()), f"{fault}: {listing(column.texts())}." + remedy
    if column.labels is not None or not column.declared:
        odd = far_codes(values)
        if not odd.any() and codes is not None:
            odd = codes
        if not odd.any() and column.labels is None and len(values) > MOST_POINTS:
            odd = set_apart(values, counts)
        if odd.any():
            fault = beyond(column, values, odd)
            yield tuple(values[odd]), f"{fault}, which may not be an answer." + KEEP_OR_DECLARE
