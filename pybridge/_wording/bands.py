"""The order of answers such as "Under 18", "$0 - $24,999" and "$125k or more"."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise

_AMOUNT = re.compile(r"(\d{1,3}(?:[,. ']\d{3})+(?!\d)|\d+(?:[.,]\d+)?)(?:\s?(k|million)\b)?")
_BELOW = re.compile(
    r"[<≤]=?|\b(?:under|below|less|fewer|younger|up to|at most|unter|weniger|bis zu|^bis|moins|"
    r"menos|hasta|até|meno|minder|jonger|poniżej|менее|меньше|^до)\b|以下|未満"
)
_ABOVE = re.compile(
    r"[>≥]=?|\+|\b(?:over|above|more|older|greater|higher|up|at least|über|mehr|älter|^ab|plus|"
    r"más|mais|più|oltre|meer|ouder|powyżej|более|больше|старше)\b|以上"
)
_FILLER = re.compile(
    r"\b(?:than|or|and|to|between|from|old|als|oder|und|bis|von|de|ou|et|à|a|o|y|e|di|dan|of|tot|"
    r"от|до|и)\b|[^\w$€£¥]"
)
# A negative amount, or a list such as "1;2".
_NO_BAND = re.compile(r"^\$?-|\d\s*(?:[;|]|, )\s*\d")
_DAYS = {"minute": 1 / 1440, "hour": 1 / 24, "day": 1, "week": 7, "month": 30.4375, "year": 365.25}
_FACTORS = {"": 1.0, "k": 1e3, "million": 1e6}


def ranks(keys: Sequence[float | str]) -> list[float] | None:
    """Return each answer's rank, if all are bands in one unit and no two overlap."""
    bands = [band for band in map(_band, keys) if band]
    if len(bands) < len(keys) or len({unit for *_, unit in bands} - {""}) > 1:
        return None
    ends = [band[:2] for band in bands]
    rising = sorted(set(ends))
    if len(rising) < len(ends) or all(low == high for low, high in ends):
        return None
    if any(before[1] > after[0] for before, after in pairwise(rising)):
        return None
    return [float(rising.index(own) + 1) for own in ends]


def _band(answer: float | str) -> tuple[float, float, str] | None:
    """Return a band's lower end, upper end and unit."""
    if not isinstance(answer, str):
        return answer, answer, ""
    if answer == "none":
        return -math.inf, -math.inf, ""
    amounts = _AMOUNT.findall(answer)
    if not 1 <= len(amounts) <= 2 or _NO_BAND.search(answer):
        return None
    ends = [_number(digits) * _FACTORS[factor] for digits, factor in amounts]
    if not amounts[0][1] and ends[0] * _FACTORS[amounts[-1][1]] <= ends[-1]:  # As in "25-50k".
        ends[0] *= _FACTORS[amounts[-1][1]]
    rest, below = _BELOW.subn(" ", _AMOUNT.sub(" ", answer))
    rest, above = _ABOVE.subn(" ", rest)
    if len(ends) == 1:
        if (below and above) or re.search(r"\bnot?\b", rest):
            return None
        ends = [-math.inf if below else ends[0], math.inf if above else ends[0]]
    unit = " ".join(sorted({word.removesuffix("s") for word in _FILLER.sub(" ", rest).split()}))
    if unit in _DAYS:
        ends, unit = [end * _DAYS[unit] for end in ends], "day"
    return (ends[0], ends[1], unit) if ends[0] <= ends[1] else None


def _number(digits: str) -> float:
    grouped = re.fullmatch(r"[1-9]\d{0,2}([,. ']\d{3})+", digits)
    plain = re.sub(r"\D", "", digits) if grouped else digits.replace(",", ".")
    return float(plain) if re.fullmatch(r"\d+(\.\d+)?", plain) else math.nan
