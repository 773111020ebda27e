"""Common answer scales, non-answers, and answers that carry their own numbers."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from functools import cache, lru_cache
from itertools import pairwise, product

from . import bands, wordings
from .spelling import folded, key

# A scale is its points from lowest to highest; a point is its spellings.
Scale = tuple[tuple[str, ...], ...]


def _scale(*points: str) -> Scale:
    return tuple(tuple(point.split("|")) for point in points)


def _bipolar(low: str, high: str, extremes: str, *neutral: str) -> list[Scale]:
    """Four- to seven-point scales between two poles. `low` lists its spellings with bars."""

    def graded(adverbs: str, pole: str) -> str:
        pairs = [(adverb, word) for adverb in adverbs.split("|") for word in pole.split("|")]
        return "|".join([f"{a} {w}" for a, w in pairs] + [f"{w} {a}" for a, w in pairs])

    middles = [f"neither {high} nor {word}" for word in low.split("|")]
    middles += [f"neither {word} nor {high}" for word in low.split("|")]
    middle = "|".join(["neutral", "neither", "undecided", *neutral, *middles])
    mild = "somewhat|slightly|a little|fairly|mildly|rather"
    halves = [
        lambda pole: [pole],
        lambda pole: [graded(extremes, pole), pole],
        lambda pole: [graded(extremes, pole), graded(mild, pole)],
        lambda pole: [pole, graded(mild, pole)],
        lambda pole: [graded(extremes, pole), pole, graded(mild, pole)],
        lambda pole: [graded(extremes, pole), graded("moderately", pole), graded(mild, pole)],
    ]
    return [
        _scale(*half(low), *centre, *half(high)[::-1])
        for half in halves
        for centre in ([], [middle])
    ]


def _unipolar(word: str) -> list[Scale]:
    none, top = f"not at all {word}|not {word} at all|not {word}", f"extremely {word}"
    return [
        _scale(none, f"slightly {word}", f"moderately {word}|somewhat {word}", f"very {word}", top),
        _scale(none, f"not very {word}", f"somewhat {word}|fairly {word}", f"very {word}"),
    ]


def _written(line: str) -> list[Scale]:
    """A scale in the notation of `wordings`, with and without each of its optional points."""
    points = [point.strip() for point in line.split("<")]
    choices = [(point[1:-1], "") if point[0] == "[" else (point,) for point in points]
    return [_scale(*filter(None, chosen)) for chosen in product(*choices)]


def _listed(table: str) -> list[Scale]:
    lines = table.replace("\n  ", " ").splitlines()
    return [scale for line in lines if line and line[0] != "#" for scale in _written(line)]


_STRONG = "very|extremely|completely"

# These come before all others, so that a scale added later never moves their points.
_COMMONEST: list[Scale] = [
    *_bipolar("disagree", "agree", "strongly|completely|totally"),
    *_bipolar("dissatisfied|unsatisfied", "satisfied", _STRONG),
    *_bipolar("unlikely", "likely", _STRONG),
    *_bipolar("unimportant", "important", _STRONG),
    *_bipolar("inaccurate", "accurate", _STRONG),
    *_bipolar("unhappy", "happy", _STRONG),
    *_bipolar("difficult", "easy", _STRONG),
    *_bipolar("oppose", "support", "strongly"),
    *(scale for word in ("important", "likely", "confident") for scale in _unipolar(word)),
    *_listed(wordings.COMMONEST),
]


def _others() -> list[Scale]:
    poles = [
        ("unfavorable|unfavourable", "favorable"),
        ("unfavourable", "favourable"),
        ("unfavorably", "favorably"),
        ("unfavourably", "favourably"),
        ("negative", "positive"),
        ("bad", "good"),
        ("uncomfortable", "comfortable"),
        ("ineffective", "effective"),
        ("unhelpful", "helpful"),
    ]
    words = ["satisfied", "interested", "concerned", "worried", "useful", "helpful", "familiar"]
    scales = [scale for low, high in poles for scale in _bipolar(low, high, _STRONG)]
    scales += _bipolar("disapprove", "approve", "strongly")
    scales += _bipolar("oppose", "favor", "strongly") + _bipolar("oppose", "favour", "strongly")
    scales += [scale for word in [*words, "effective", "sure"] for scale in _unipolar(word)]
    degrees = "not at all * < not too *|not so *|not very * < somewhat * < very * < [extremely *]"
    for word in [*words, "important", "likely", "confident"]:
        scales += _written(degrees.replace("*", word))
    scales += _listed(wordings.SCALES)
    for degrees, adjectives in wordings.DEGREES.items():
        for word in adjectives.split():
            scales += _written(" ".join(degrees.split()).replace("*", word))
    return scales


@cache
def known() -> list[Scale]:
    """Every scale, in the order in which they are preferred."""
    return sorted(_COMMONEST, key=len) + sorted(_others(), key=len)


@cache
def _index() -> dict[object, dict[int, int]]:
    """For each wording, the scales that have it, and its point on each."""
    index: dict[object, dict[int, int]] = defaultdict(dict)
    for number, scale in enumerate(known()):
        for word, at in _points(scale).items():
            index[word][number] = at
    return dict(index)


@cache
def _points(scale: Scale) -> dict[object, int]:
    return {folded(word): at for at, point in enumerate(scale) for word in point}


def _wording(answer: object) -> object:
    """Fold an answer, and drop a gloss such as "(neutral)" after "neither ... nor ..."."""
    return folded(answer.removesuffix(" (neutral)")) if isinstance(answer, str) else answer


_NON_ANSWERS = frozenset(map(folded, re.split(r"[|\n]", wordings.NON_ANSWERS.strip())))
_LEADING_CODE = re.compile(r"^[\[(]?-?\d+\s*[-=.:)\]\u2013]?\s*")
_JOINT = re.compile(r"[/,;()]| or | - ")


@lru_cache(maxsize=8192)
def spells_no_answer(text: str) -> bool:
    """Tell whether a text has no place on a scale, with or without a code in front."""
    text = _LEADING_CODE.sub("", text.casefold())
    if folded(text) in _NON_ANSWERS:
        return True
    if text.endswith("(n/a)"):
        return _wording(text.removesuffix("(n/a)")) not in _index()
    parts = set(map(folded, _JOINT.split(text.replace("n/a", "n a")))) - {"", "na", "vol"}
    return bool(parts) and parts <= _NON_ANSWERS


def is_no_answer(label: object) -> bool:
    return spells_no_answer(str(key(label)))


def is_known_wording(text: str) -> bool:
    return _wording(text) in _index() or spells_no_answer(text)


def non_answers(keys: Sequence[float | str]) -> list[float | str]:
    """Return a column's non-answers. Beside "very sure", "not sure" is a point of the scale."""
    candidates = [answer for answer in keys if isinstance(answer, str) and spells_no_answer(answer)]
    others = " ".join(str(answer) for answer in keys if answer not in candidates)
    stems = [stem for stem in ("sure", "appl", "known") if re.search(rf"\b{stem}", others)]
    return [answer for answer in candidates if not any(stem in answer for stem in stems)]


def positions(scale: Scale, keys: Sequence[object]) -> list[int] | None:
    """Return each answer's point, if all are on the scale and no two share a point."""
    where = _points(scale)
    points = [where.get(_wording(answer), -1) for answer in keys]
    return points if -1 not in points and len(set(points)) == len(points) else None


def shortest(keys: Sequence[object]) -> Scale | None:
    """Return the preferred known scale that has all these answers, or None."""
    places = [_index().get(_wording(answer), {}) for answer in keys]
    for number in min(places, key=len, default={}):
        points = {place.get(number) for place in places}
        if None not in points and len(points) == len(keys):
            return known()[number]
    return None


def widened(scale: Scale, keys: Sequence[object], in_use: Collection[Scale]) -> Scale:
    """Return a scale with one more point that other columns use, if this column only skipped it."""
    fitting = [other for other in in_use if positions(other, keys) is not None]
    return next((other for other in fitting if len(other) == len(scale) + 1), scale)


def strays(keys: Sequence[float | str]) -> list[float | str]:
    """Return the few answers that keep the others from being a known scale."""
    places = [_index().get(_wording(answer), {}) for answer in keys]
    hits = Counter(number for place in places for number in place)
    best = min(hits, key=lambda number: (-hits[number], number), default=-1)
    fewest = [answer for answer, place in zip(keys, places, strict=True) if best not in place]
    return fewest if 2 * len(fewest) < len(keys) else []


_CODED = re.compile(r"(\d+)(?:\s*[-=.:)\u2013]\s*|\s+\()[^\W\d].*")
_BAND = re.compile(r"(\d+)\s*(?:(?:-|\u2013|to)\s*\d+|\+|or more)")


def numbers_in(keys: Sequence[float | str]) -> list[float] | None:
    """Return the numbers in answers such as "1 - Poor", or the ranks of bands such as "18-24"."""
    for pattern in (_CODED, _BAND):
        matches = [
            answer if isinstance(answer, float) else pattern.fullmatch(answer) for answer in keys
        ]
        numbers = [m if isinstance(m, float) else float(m[1]) for m in matches if m is not None]
        if len(set(numbers)) == len(keys):
            if pattern is _CODED:
                return numbers
            return [float(sorted(numbers).index(number) + 1) for number in numbers]
    return bands.ranks(keys)


def code_of(answer: float | str) -> float | None:
    """Return the number in front of an answer, such as the 9 of "9 - Refused"."""
    match = _CODED.fullmatch(answer) if isinstance(answer, str) else None
    return float(match[1]) if match else None


def is_scrambled(labels: Sequence[str]) -> bool:
    """Whether the labels are a known scale's, and run neither up nor down it."""
    keys = [key(label) for label in labels]
    scale = shortest(keys) if 2 < len(keys) <= 20 else None
    places = positions(scale, keys) if scale else None
    return places is not None and places not in (sorted(places), sorted(places, reverse=True))


def is_merely_alphabetical(labels: Sequence[str]) -> bool:
    """Whether only the alphabet explains this order. A, B, C and q1, q2 explain themselves."""
    if list(labels) not in (sorted(labels), sorted(labels, key=str.casefold)):
        return False
    keys = [key(label) for label in labels]
    places = positions(scale, keys) if (scale := shortest(keys)) else numbers_in(keys)
    counted = all(a[:-1] == b[:-1] and ord(b[-1]) == ord(a[-1]) + 1 for a, b in pairwise(labels))
    return not counted and not (places and places == sorted(places))


def has_order(keys: Sequence[float | str]) -> bool:
    return bool(shortest(keys) or numbers_in(keys))
