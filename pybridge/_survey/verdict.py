"""What a column is, and on what evidence. Fitting and synthesis act on the same verdict.

Contents decide. A header only adds weight to what they suggest.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from .._base import Array
from . import personal
from .codes import far_codes
from .personal import CONTACT, IDENTIFIER, NAMES, PLACES, TIMES, says
from .profile import Profile
from .thresholds import (
    EVEN,
    FEW_OPTIONS,
    GLANCE_ENTRIES,
    LAST_YEAR,
    LEAST_SERIAL,
    LONG_NUMBER,
    LONGEST_OPTION,
    LONGEST_SCALE,
    MANY_ROWS,
    MOST_CATEGORIES,
    MOST_OF,
    MOST_OPTIONS,
    MOST_POINTS,
    NEARLY_UNIQUE,
    SERIAL_SPAN,
    STRAY,
    VARIED,
)

ANSWERS, EMPTY, WEIGHTS = "answers", "an empty column", "a column of weights"
COUNTS, CONTINUOUS_VARIABLE = "a coarse continuous variable", "a continuous variable"
FREE_TEXT, LIST, NOTE = "free text", "free text or a long list", "a note that never varies"
MEASURED = (COUNTS, CONTINUOUS_VARIABLE, WEIGHTS)
# Every other verdict is of something that could point to a person.
HARMLESS = (ANSWERS, *MEASURED, LIST, NOTE, EMPTY)


class Verdict(NamedTuple):
    what: str
    evidence: str = ""
    # What the column is if this is only a doubt, and the doubt is unfounded.
    otherwise: str = ""


def whole_verdict(column: Profile, least: int) -> Verdict:
    """Judge a column with every cell as an answer, which is rare if in fewer than `least` rows."""
    return verdict(column, np.flatnonzero(~column.blank), column.counts < least)


def verdict(column: Profile, on: Array, rare: Array) -> Verdict:
    """Judge a column. `on` are the states that are answers, and `rare` flags the rare ones."""
    if not len(on):
        return Verdict(EMPTY)
    if column.series.dtype.kind in "mM":
        return Verdict(TIMES)
    numeric = np.isfinite(column.numbers[on])
    if 2 * column.counts[on[numeric]].sum() < column.counts[on].sum():
        return _of_text(column, on, rare)
    on = on[numeric][np.argsort(column.numbers[on[numeric]])]
    plain = _plain_numbers(column, on, rare)
    if len(on) > 2 * FEW_OPTIONS:  # Codes for no answer say nothing of the rest.
        on = on[~far_codes(column.numbers[on])]
    if (column.numbers[on] % 1).any():
        return _as_coordinates(column, on, plain) or Verdict(plain)
    return _as_code(column, on, plain) or _as_identifier(column, on, plain) or Verdict(plain)


def _sample(states: Array) -> Array:
    return states[:: max(1, len(states) // GLANCE_ENTRIES)]


def _plain_numbers(column: Profile, on: Array, rare: Array) -> str:
    numbers, answered = column.numbers[on], column.counts[on].sum()
    whole = not (numbers % 1).any()
    if not whole and says(column.headers[:1], "weights"):
        return WEIGHTS
    if len(on) > MOST_POINTS:
        fine = not whole or len(on) > min(MOST_CATEGORIES, VARIED * answered)
        return CONTINUOUS_VARIABLE if fine else COUNTS
    if whole and len(on) == answered >= LEAST_SERIAL:
        return CONTINUOUS_VARIABLE
    scattered = len(on) > max(4, column.people[on].sum() / 2)
    if scattered and (np.ptp(numbers) > LONGEST_SCALE or not whole):
        return COUNTS
    # One person's amount is no category, as one person's year or rating is.
    amounts = (numbers > LAST_YEAR) & rare[on] & ~far_codes(numbers)
    return COUNTS if amounts.any() and len(on) > 1 else ANSWERS


def _as_coordinates(column: Profile, on: Array, plain: str) -> Verdict | None:
    numbers, named = column.numbers[on], says(column.headers, "coordinates")
    decimals = personal.decimals_of_degrees(numbers)
    if named and np.abs(numbers).max() <= 180 and (decimals or (numbers.round(1) != numbers).any()):
        return Verdict(PLACES, "coordinates, by header and form", "" if decimals else plain)
    if not decimals or plain == WEIGHTS or says(column.headers, "an amount"):
        return None
    # Devices round coordinates to five to seven decimals, which nothing else of that size has.
    is_double = (numbers.astype(np.float32) != numbers).any()
    rounded = 5 <= decimals <= 7 and np.abs(numbers).min() > 5 and is_double
    # Computed numbers have all their decimals too, but hardly repeat.
    computed = decimals == 9 and len(on) > VARIED * column.counts[on].sum()
    if column.beside_degrees or rounded or (not computed and personal.are_narrow(numbers)):
        return Verdict(PLACES, "perhaps coordinates", plain)
    return None


def _as_code(column: Profile, on: Array, plain: str) -> Verdict | None:
    """Return a verdict for integers that are dates, phone numbers or postcodes."""
    numbers, headers = column.numbers[on], column.headers
    length = np.median(personal.digits(numbers))
    if length < 3 or (column.style and column.style.written(1e3) != "1 000"):
        return None
    if personal.are_dates(numbers):
        return Verdict(TIMES, "by their form")
    years = np.mean((numbers >= 1800) & (numbers <= LAST_YEAR)) >= MOST_OF
    if years or says(headers, "an amount") or np.mean(numbers % 100 == 0) > MOST_OF:
        return None
    # Phone numbers come with and without their prefixes.
    slack = 3 * (length >= LONG_NUMBER)
    alike = np.mean(np.abs(personal.digits(numbers) - length) <= slack) >= MOST_OF
    for what, least in [(CONTACT, LONG_NUMBER), (TIMES, 5), (PLACES, 4)]:
        if length >= least and alike and says(headers, what):
            return Verdict(what, "by header and form")
    texts = column.spelt(_sample(on))
    if length >= 4 and np.mean([text[0] in "0+" for text in texts]) > STRAY:
        what = CONTACT if length >= LONG_NUMBER else PLACES
        return Verdict(what, "digits with a leading 0 or +", "" if what == CONTACT else plain)
    return None if says(headers, IDENTIFIER) else _as_unlabelled_code(column, on, plain)


def _as_unlabelled_code(column: Profile, on: Array, plain: str) -> Verdict | None:
    """Return a doubtful verdict for numbers that are spread like phone numbers or postcodes."""
    numbers = column.numbers[on]
    if personal.are_long_numbers(numbers):
        unique = len(on) >= NEARLY_UNIQUE * len(column.codes)
        return Verdict(IDENTIFIER if unique else CONTACT, "long numbers of one length", plain)
    if not _is_serial(column, on) and personal.are_postcodes(numbers, column.people[on].sum()):
        return Verdict(PLACES, "perhaps postcodes", plain)
    return None


def _is_serial(column: Profile, on: Array) -> bool:
    answered = column.counts[on].sum()
    unique = len(on) >= (1 - STRAY / 2) * answered and answered >= LEAST_SERIAL
    return bool(unique and np.ptp(column.numbers[on]) < SERIAL_SPAN * answered)


def _as_identifier(column: Profile, on: Array, plain: str) -> Verdict | None:
    numbers, counts, named = column.numbers[on], column.counts[on], says(column.headers, IDENTIFIER)
    if column.style:
        return None
    if _is_serial(column, on):
        return Verdict(IDENTIFIER, "serial numbers")
    if len(on) <= min(LONGEST_SCALE, NEARLY_UNIQUE * counts.sum()):
        long = named and personal.digits(numbers).min() > 4
        return Verdict(IDENTIFIER, "by header and form") if long else None
    # A person's rows stand together, or all people have about as many.
    together = np.count_nonzero(np.diff(column.codes)) < len(on) / MOST_OF < len(column.codes)
    even = counts.var() < EVEN * counts.mean() and counts.mean() > MANY_ROWS
    unique = len(on) > NEARLY_UNIQUE * counts.sum()
    rating = numbers[0] == 0 and numbers[-1] <= 100
    if named and (together or even or unique or not rating):
        return Verdict(IDENTIFIER, "by header and form")
    if says(column.headers, "an amount"):
        return None
    if says(column.headers, "mentions an id") and (together or even):
        return Verdict(IDENTIFIER, "by header and form")
    rising = len(on) == counts.sum() >= LEAST_SERIAL and (np.diff(column.rows[on]) > 0).all()
    if rising and np.ptp(numbers) < 10 * len(on):
        return Verdict(IDENTIFIER, "they rise with the rows", plain)
    return None


def _of_text(column: Profile, on: Array, rare: Array) -> Verdict:
    some, answered = _sample(on), column.counts[on].sum()
    texts = column.spelt(some)
    many = len(on) > MOST_OPTIONS or (len(on) > FEW_OPTIONS and len(on) > VARIED * answered)
    wordy = np.mean(list(map(len, texts))) > LONGEST_OPTION
    plain = NOTE if len(on) == 1 else LIST if many or wordy else ANSWERS
    typed = 2 * column.counts[on[rare[on]]].sum() > answered
    # What can be brought back is what people share.
    doubt = "" if typed and many else plain
    if what := _commonest_form(texts, column.counts[some]):
        return Verdict(what, "by their form", plain if what == TIMES and not many else "")
    if judged := _as_personal(column, on, rare, typed, many, doubt):
        return judged
    if typed:
        return Verdict(FREE_TEXT, "few people share an answer", doubt)
    too_many = not column.listed and len(on) > MOST_OPTIONS
    if too_many and np.mean(list(map(personal.is_sentence, texts))) >= MOST_OF:
        return Verdict(FREE_TEXT, "more sentences than a question has options", plain)
    return Verdict(plain)


def _commonest_form(texts: list[str], counts: Array) -> str | None:
    """Return the commonest personal form, such as a date, if most rows have such a form."""
    forms: Counter[str] = Counter()
    for form, count in zip(map(personal.form_of, texts), counts.tolist(), strict=True):
        forms.update({form: count} if form else {})
    return forms.most_common(1)[0][0] if 2 * forms.total() > counts.sum() else None


def _as_personal(
    column: Profile, on: Array, rare: Array, typed: bool, many: bool, doubt: str
) -> Verdict | None:
    """Return a verdict for text that holds identifiers, names, contact details or dates.

    `typed` means that most rows have a rare answer, and `many` that there are too many for options.
    """
    texts, counts = column.spelt(_sample(on)), column.counts[_sample(on)]
    named = says(column.headers, IDENTIFIER) or says(column.headers, "mentions an id")
    coded = personal.are_codes(texts)
    if len(on) > LONGEST_SCALE and named and (coded or typed):
        return Verdict(IDENTIFIER, "by header and form")
    # Where the names are rare, they can be left out one by one.
    shared = column.spelt(on[~rare[on]][:GLANCE_ENTRIES])
    evidence = _of_names(column, texts, typed)
    if evidence and (typed or any(personal.is_name(answer, 1, True) for answer in shared)):
        return Verdict(NAMES, evidence, doubt)
    digits = [any(map(str.isdecimal, answer)) for answer in texts]
    with_digits = np.average(digits, weights=counts) >= MOST_OF
    for what in (CONTACT, PLACES, TIMES):
        if with_digits and len(on) > LONGEST_SCALE and says(column.headers, what):
            return Verdict(what, "by header and form", doubt)
    if typed and many and coded and 2 * column.counts[on].sum() >= len(column.codes):
        return Verdict(IDENTIFIER, "codes that few rows share")
    return None


def _of_names(column: Profile, texts: list[str], typed: bool) -> str:
    """Return the evidence that these are people's names, or "" if there is none."""

    def most(least_words: int, any_case: bool) -> bool:
        flags = [personal.is_name(text, least_words, any_case) for text in texts]
        return bool(np.mean(flags) > VARIED)

    if len(texts) <= FEW_OPTIONS and not any(" " in text for text in texts):
        return ""
    thing = says(column.headers, "a thing")
    # Without capitals, only the variety of their words tells names from options.
    varied = not thing and len({word for text in texts for word in text.split()}) > LONGEST_SCALE
    named = says(column.headers, NAMES) and not thing
    if named and (most(2, True) or (len(texts) > FEW_OPTIONS and most(1, varied))):
        return "by header and form"
    # A scale grades one answer, as in "Setuju" and "Sangat Setuju".
    graded = any(other.endswith(f" {text}") for text in texts[:MOST_OPTIONS] for other in texts)
    any_case = varied and len(texts) > LONGEST_SCALE
    return "by their form" if not (typed or graded) and most(2, any_case) else ""
