"""Numbers in a column that are probably missing codes."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.special import pdtr

from .._base import Array
from .._wording.spelling import shown
from .thresholds import LONGEST_SCALE, MOST_CODES, MOST_POINTS

_MISSING_CODE = re.compile(r"-?(9+[6-9]|7{2,}|8{2,}|6{2,})")


def is_run(values: Array) -> bool:
    """Whether these are whole numbers, each 1 more than the last."""
    listed = values.tolist()
    whole = bool(listed) and listed[0] % 1 == 0
    return whole and listed == list(range(int(listed[0]), int(listed[0]) + len(listed)))


def off_scale(values: Array, counts: Array) -> Array:
    """Flag those of a column's rising, distinct values that probably lie off its scale."""
    if len(values) < 3:
        return np.zeros(len(values), dtype=bool)
    if (negative := negative_codes(values, counts)).any():
        negative[~negative] = off_scale(values[~negative], counts[~negative])
        return negative
    if len(values) <= LONGEST_SCALE and is_run(values):
        return rare_zero(values, counts)
    if len(values) > MOST_POINTS:
        return extremes(values, counts)
    flags = far_codes(values)
    for rule in (set_apart, set_apart, rare_zero):  # Codes may lie beyond both ends.
        if flags.sum() <= len(values) - 3:
            flags[~flags] = rule(values[~flags], counts[~flags])
    return flags & ~flags.all()


def negative_codes(values: Array, counts: Array) -> Array:
    """Flag a -1, or -2 and -1, below answers from 0 that are no symmetric scale about 0."""
    below = values < 0
    count = int(below.sum())
    if not count or count > 3 or not is_run(values[: count + 2]) or (values % 1).any():
        return np.zeros(len(values), dtype=bool)
    share, lopsided = counts[below].sum() / counts.sum(), values[-1] + values[0]
    # Changes and differences thin out below 0 too, but not as suddenly.
    sudden = len(values) > LONGEST_SCALE or count == 1 or counts[count - 1] < counts[count] / 3
    few = share <= 0.25 if lopsided > 1 else lopsided == count == 1 and share <= 0.12
    return below & (sudden and few)


def codes_by_column(tallies: Sequence[tuple[Array, Array]]) -> list[Array]:
    """Apply `off_scale` to each column's values and counts, with evidence from the other columns.

    Most of the columns with the same values decide for the rest, and negative answers are answers
    if another column has them on a scale about 0.
    """
    flags, votes, lowest = [off_scale(*tally) for tally in tallies], defaultdict(list), 0.0
    for (values, _), tally in zip(tallies, flags, strict=True):
        if 2 < len(values) <= MOST_POINTS:
            votes[values.tobytes()].append(tally)
            if values[0] == -values[-1] < -1 and is_run(values):
                lowest = min(lowest, values[0])
    shared = {points: np.mean(tally, axis=0) > 0.5 for points, tally in votes.items()}
    for at, (values, _) in enumerate(tallies):
        flags[at] = flags[at] | shared.get(values.tobytes(), False)
        if len(values) and lowest <= values[0] < 0 and values[-1] == -lowest:
            flags[at] &= values > 0
    return flags


def is_code(value: float, highest: float = np.inf) -> bool:
    """Tell whether a rare number is still a missing code, beside answers up to `highest`.

    Among ages, 87 and 97 may well be ages.
    """
    worded = bool(_MISSING_CODE.fullmatch(shown(value)))
    if highest < LONGEST_SCALE and value % 1 == 0 and (value < 10 or worded):
        return True
    return -99 < value <= 0 or (abs(value) >= 99 and worded)


def rare_zero(values: Array, counts: Array) -> Array:
    """Flag a 0 that is far rarer than the trend of the answers above it predicts.

    Carrying the ratio of the 1s to the 2s one step down predicts the 0s. Counts and scales from 0
    have about 0.4 of that or more (a Poisson count has 1/2, a binomial of k trials (k - 1)/2k).
    """
    scale = 5 <= len(values) <= 8 and values[0] == 0 and is_run(values)
    if not (scale and counts[0] <= 0.05 * counts.sum() and counts[0] < counts[1] / 3):
        return np.zeros(len(values), dtype=bool)
    expected = counts[1] * min(1.0, counts[1] / max(counts[2], 1))
    return (values == 0) & (counts[0] < 0.25 * expected and pdtr(counts[0], 0.4 * expected) < 0.002)


def extremes(values: Array, counts: Array) -> Array:
    """Flag a continuous variable's missing codes: far out, or its only repeated negative values."""
    odd, negative = far_codes(values), values < 0
    rest = values[~negative]
    if 0 < negative.sum() <= 3 and len(rest) > 2 and counts[negative].sum() >= 3:
        apart = rest[0] - values[negative][-1] > 3 * (rest[2] - rest[0]) / 2
        odd |= negative & apart & (values[negative] % 1 == 0).all()
    return odd


def far_codes(values: Array) -> Array:
    """Flag numbers such as 99 that lie far from the other answers."""
    coded = np.zeros(len(values), dtype=bool)
    if not len(values) or values[-1] - values[0] < LONGEST_SCALE:
        return coded
    ends = slice(None) if len(values) <= MOST_POINTS else np.r_[:MOST_CODES, -MOST_CODES:0]
    coded[ends] = [bool(_MISSING_CODE.fullmatch(shown(one))) for one in values[ends].tolist()]
    rest = values[~coded]
    if not len(rest):
        return ~coded
    reach = max(np.ptp(rest), 10)
    return coded & ((values > rest[-1] + reach) | (values < rest[0] - reach))


def set_apart(values: Array, counts: Array) -> Array:
    """Flag a few values beyond a gap at either end, or a fraction or two among whole numbers."""
    fractional = values != np.round(values)
    if 0 < counts[fractional].sum() <= min(3, counts.sum() / 20):
        return fractional
    if values[0] == -values[-1] and np.array_equal(values, -values[::-1]):  # As in -2, -1, 1, 2.
        return np.zeros(len(values), dtype=bool)
    if len(values) > 3 and values[0] == -1 and np.array_equal(values[1:], range(1, len(values))):
        return values == -1
    gaps = np.diff(values)
    low = np.arange(len(values)) <= gaps.argmax()
    negative = values[low][-1] < 0 <= values[~low][0]
    odd = low if negative or low.sum() < (~low).sum() else ~low
    body, apart, gap = values[~odd], values[odd], gaps.max()
    if len(body) < 2 or len(apart) > 3 or counts[odd].sum() > counts.sum() / 3:
        return np.zeros(len(values), dtype=bool)
    # Counts thin out from 0 and leave gaps by chance; a rating scale ends sharply.
    thinning = body[0] == 0 and counts[~odd][-1] < 0.03 * counts.sum()
    single_digit = set(apart) <= {7, 8, 9} and body[-1] <= 6 and not thinning
    return odd & (gap > max(np.ptp(body), 2) or (gap >= 2 and (single_digit or negative)))
