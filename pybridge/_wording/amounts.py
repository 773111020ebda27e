"""Numbers written with a currency, a per cent sign or marks between the thousands."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import mode

_UNIT = (
    r"[A-Z]{0,2}[$\u20ac\u00a3\u00a5\u20b9\u20a9\u20bd\u20ba\u20a6\u20b5\u20b1\u20aa%\u5143\u5186]"
    r"|USD|EUR|GBP|CHF|SEK|NOK|DKK|PLN|CZK|INR|JPY|CNY|BRL|CAD|AUD|ZAR|kr\.?|z\u0142|Rp\.?|Rs\.?"
)
_AMOUNT = re.compile(
    rf"(?P<sign>[-\u2212]?)(?P<before>(?:{_UNIT}) ?)?(?P<later>[-\u2212]?)"
    r"(?P<whole>0|[1-9]\d*|[1-9]\d{0,2}(?P<mark>[,.'\s\u2019])(?:\d{2,3}(?P=mark))*\d{3})"
    rf"(?:(?!(?P=mark))(?P<point>[.,])(?P<decimals>\d+))?(?P<after> ?(?:{_UNIT}))?"
)
# In 1,250 the sign may be of either kind, and the column's other cells decide.
_EITHER = re.compile(r"\D*[1-9]\d{0,2}([.,])\d{3}\D*")


@dataclass(frozen=True)
class Style:
    before: str
    after: str
    mark: str
    point: str
    decimals: int

    def written(self, number: float) -> str:
        digits = f"{abs(number):,.{self.decimals}f}"
        digits = digits.translate({ord(","): self.mark, ord("."): self.point})
        return f"{'-' * (number < 0)}{self.before}{digits}{self.after}"


def _commonest(matches: Iterable[re.Match[str]], part: str) -> str:
    """Return the commonest text of this named group, or "" if no match has it."""
    return mode([match[part] for match in matches if match[part]] or [""])


def _separators(clear: list[re.Match[str]], unclear: Iterable[str]) -> tuple[str, str]:
    """Return the thousands and decimal separators, from clear amounts before unclear signs."""
    mark, point = _commonest(clear, "mark"), _commonest(clear, "point")
    mark = mark or mode([sign for sign in unclear if sign != point] or [""])
    return mark, point or ("," if mark == "." else ".")


def _number(match: re.Match[str], unclear_sign: str | None, point: str) -> float:
    digits = re.sub(r"\D", "", match["whole"] + (match["decimals"] or ""))
    places = 3 * (unclear_sign == point) if unclear_sign else len(match["decimals"] or "")
    return float(f"{'-' * bool(match['sign'] or match['later'])}{digits}e-{places}")


def is_amount(text: str) -> bool:
    """Tell whether a text is an amount that could not be a plain number."""
    match = _AMOUNT.fullmatch(" ".join(text.split()))
    marked = match and match["mark"] and not _EITHER.fullmatch(text)
    return bool(match and (marked or match["before"] or match["after"]))


def amounts(texts: Sequence[str]) -> tuple[list[float | None], Style] | None:
    """Return each text's number and their style, or None unless most are amounts of one unit."""
    glance = texts[:: max(1, len(texts) // 20)]
    if 2 * sum(map(bool, map(_AMOUNT.fullmatch, glance))) <= len(glance):
        return None
    matches = {text: match for text in texts if (match := _AMOUNT.fullmatch(text))}
    units = {f"{m['before'] or ''}{m['after'] or ''}".strip() for m in matches.values()}
    if len(units - {""}) > 1:
        return None
    either = {text: match[1] for text in matches if (match := _EITHER.fullmatch(text))}
    clear = [match for text, match in matches.items() if text not in either]
    mark, point = _separators(clear, either.values())
    numbers = {text: _number(match, either.get(text), point) for text, match in matches.items()}
    before, after = (_commonest(matches.values(), part) for part in ("before", "after"))
    decimals = max((len(match["decimals"] or "") for match in clear), default=0)
    return list(map(numbers.get, texts)), Style(before, after, mark, point, decimals)
