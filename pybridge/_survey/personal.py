"""Evidence that a column could point to a person: from its header, its text and its numbers."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from .._base import Array
from .._wording.spelling import as_doubles, folded
from .._wording.vocabulary import GIVEN_NAMES, ordinary
from .thresholds import FEW_OPTIONS, LAST_YEAR, LONG_NUMBER, MOST_OF, SENTENCE

NAMES, CONTACT, PLACES, TIMES = "names", "contact details", "addresses or places", "dates or times"
IDENTIFIER = "an identifier"


def _words(alternatives: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])({alternatives})(?![a-z])")


_ID = (
    r"ids?|[uprs]id|uu?id|guid|(case|resp|user|subj|subject|person|device|worker|hh)id|token|lfdn|"
    r"mrn|ssn|identifi\w+"
)
_NUMBERED = r"respondent|subject|participant|patient|person|user|serial|record|case|编号|번호"
# What a header says, by its words in lower case without accents.
_HEADERS = {
    "mentions an id": _words(_ID),
    # The others also occur in "age of respondent" and "pain index", so they must be all of it.
    IDENTIFIER: re.compile(
        rf"(?<![a-z])({_ID})$|^(x )?({_NUMBERED}|index|row ?(names?)?|unnamed|nr)"
        r" ?(no|nr|num|number|code|0)?$"
    ),
    NAMES: _words(
        r"names?|surname|firstname|lastname|fullname|[fl]name|username|initials|signature|"
        r"vorname|nachname|nom|prenom|nombres?|apellidos?|nome|cognome|sobrenome|naam|achternaam|"
        r"namn|navn|imie|nazwisko|имя|фамилия|фио|姓名|氏名|名前|이름|"
        r"friend|interviewer|enumerator|supervisor|teacher|nominee|nominate"
    ),
    # With one of these, "name" is not a person's.
    "a thing": _words(
        r"country|city|town|state|region|district|province|county|site|event|product|brand|group|"
        r"school|course|company|department|drug|arm|item|form|instrument|language|party|team"
    ),
    CONTACT: _words(
        r"e ?mail|courriel|correo|(tele|cell)?phone|telefon\w*|tel|mobile|handy\w*|fax|contact|"
        r"whats ?app|celular|movil|телефон|电话|手机|電話|전화"
    ),
    PLACES: _words(
        r"add?resse?|street|strasse|direccion|indirizzo|endereco|adres|zip|zipcode|post ?code|"
        r"postal|postleitzahl|plz|cep|postnummer|индекс|адрес|地址|住所|邮编|郵便番号"
    ),
    "coordinates": _words(
        r"(lat|long)itud\w*|lat|lon|long|lng|gps|geo\w*|coord\w*|(breiten|langen)grad|широта|долгота"
    ),
    TIMES: _words(
        r"dob|birth ?date|birthday|born|date|timestamp|datestamp|(start|submit|end)date|\w*datum|"
        r"fecha|naissance|nascita|nascimento|дата|日期|生年月日"
    ),
    "an amount": _words(
        r"income|salary|wages?|pay|earnings|price|costs?|spend|spent|expenses|amount|revenue|rent|"
        r"fees?|value|total|score|population|duration|seconds|bmi|height|temp\w*|einkommen|gehalt|"
        r"preis|revenu|salaire|prix|ingresos?|salario|precio|renda|reddito"
    ),
    "weights": re.compile(r"(?<![a-z])(weights?|wt|wgt)$"),
    # Whatever these number is not a person.
    "a group": _words(
        r"device\w*|school|site|class|cluster|team|hospital|clinic|cent(re|er)|interviewer|"
        r"enumerator|collector|question|item|form|survey|region|district|village|household|hh\w*"
    ),
}

_MONTH = (
    r"(jan|ene|gen|f[eé][bv]|m[aä]r|a[pbv]r|ma[yig]|ju[nli]|giu|lug|a[uo][gû]|ago|se[pt]|o[ckut]t|"
    r"nov|d[eéi][cz])[^\W\d]*\.?"
)
_DATE = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?(?P<by>[-/.]) ?\d\d?(?P=by) ?\d\d(\d\d)?|"
    r"\d{4}[年년] ?\d\d?[月월] ?\d\d?[日일]|"
    rf"\d\d?(\.|st|nd|rd|th)?[- ]?(de |of )?{_MONTH}[- ,]*(de )?\d\d(\d\d)?|"
    rf"\d\d?\.? [^\W\d]{{3,}} (19|20)\d\d( ?\w\.)?|{_MONTH} \d\d?(st|nd|rd|th)?,? \d{{4}}"
)
_STREET = (
    r"street|st|road|rd|lane|ln|avenue|ave|av|drive|dr|close|court|ct|place|pl|boulevard|blvd|way|"
    r"grove|mews|hill|walk|green|park|parade|highway|circle|trail|"
    r"terrace|crescent|square|row|gardens|rue|chemin|calle|avenida|carrer|rua|via|viale|piazza|ul|ул"
)
_WAY = r"stra(ß|ss)e|str\.?|weg|gasse|platz|allee|straat|laan|gatan|gata|vägen|vej|veien|katu|tie"
_UNITS = r"(min|hour|hr|mile|km|day|year|or |to |- )"
_DEGREES = r"[-+]?\d{1,3}[.,]\d{3,}°? ?[NSEW]?"
_FORMS = [
    (
        TIMES,
        rf"(?i)(\w{{3,9}},? )?({_DATE})([ t,].*\d:\d\d.*)?|(-?\d+ days?,? \+?)?\d+:\d\d:\d\d.*",
    ),
    (CONTACT, r"(?is).*(\S@[\w-]+\.\w|https?://|www\.).*|@\w{3,}|(\d{1,3}\.){3}\d{1,3}"),
    (CONTACT, r"(?i)([\da-f]{0,4}:){3,7}[\da-f]+"),
    # A phone number: nine digits that are no range of round amounts, or fewer as phones have them.
    (
        CONTACT,
        r"(?!.*(00|99)\b.*(00|99)\b).*(?<![\d.,])(\d[ ()/-]{0,2}){8,}\d(?![.,]?\d).*",
    ),
    (CONTACT, r"(\+|\(?0)[\d ()./-]{6,}\d|\(?\d{3}[).-] ?\d{3}[.-]\d{4}|\d\d[1-9]-\d{3}[1-8]"),
    (PLACES, rf"(?s).*{_DEGREES}[,; ]+{_DEGREES}.*|.*\d°\s?\d+['\u2032].*"),
    # Postcodes of Britain, Canada and the Netherlands, and those of digits with a gap or a dash.
    (PLACES, r"(?i).*\b([a-z]{1,2}\d[a-z\d]? ?\d[a-z]{2}|[a-z]\d[a-z] ?\d[a-z]\d)"),
    (PLACES, r"\d{4} ?[A-Z]{2}|\d{5}-\d{3,4}|\d{3} \d\d|\d\d-\d\d[1-8]|\d{3}[1-9]-\d{3}|〒.*"),
    (
        PLACES,
        rf"(?is)(.*[, ])?\d+[a-z]?,? (?!{_UNITS})(\S+ ){{1,3}}({_STREET})\b.*|.*\w({_WAY}) ?\d+.*",
    ),
    (PLACES, rf"(?is)\d+,? (rue|avenue|chemin) .*|({_STREET})\.? \D+ \d+.*|.*\d(丁目|番地|号).*"),
    (PLACES, r"(?i)(flat|apt\.?|apartment|suite|p\.? ?o\.? box) \d+\w?(,.*)?|-?\d{1,3},\d{5,}"),
    (PLACES, r".*, (\d{4,5} [^\W\d].*|[A-Z]{2} \d{5})"),
    # Made by a machine: a UUID, a hash, or a long run in which letters and digits alternate.
    (IDENTIFIER, r"\S*([\da-f]{8}-[\da-f]{4}-|(?=[^\W_]{12})([A-Za-z]+\d+){3})\S*"),
    (IDENTIFIER, r"\S*(?=[^\W_]{14})(?=\S*\d)([a-z\d]+[A-Z]+){3}\S*"),
]
_COMPILED = [(what, re.compile(form)) for what, form in _FORMS]
_MAY_HAVE_A_FORM = re.compile(r"[\d@:]|www\.")
# So much of a text shows its form.
_LOOKED_AT = 400
_PARTICLES = re.compile("de|del|della|di|da|dos|du|van|von|der|den|ter|bin|al|el|la|le")
_EAST_ASIAN_NAME = re.compile(
    "([王李张張刘劉陈陳杨楊黄赵吴徐孙胡朱郭何林罗郑梁]|"
    "佐藤|鈴木|高橋|田中|伊藤|渡辺|山本|中村|小林)"
    " ?[\u4e00-\u9fff]{1,2}|[김박최윤임] ?[\uac00-\ud7a3]{2}"
)
_TITLES = re.compile("(?i)mr|mrs|ms|miss|dr|prof|herr|frau|mme|sr|sra")


@lru_cache(maxsize=4096)
def _plain(header: str) -> str:
    """Split a header into lower-case words, so that 'LastName' and 'name_last' both have 'name'."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", header).casefold()
    bare = re.sub("(?<=[a-z])[\u0300-\u036f]", "", unicodedata.normalize("NFD", spaced))
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFC", bare)))


def says(headers: Sequence[str], what: str) -> bool:
    """Tell whether a header has one of the words that suggest `what`."""
    return any(_HEADERS[what].search(_plain(header)) for header in headers)


@lru_cache(maxsize=4096)
def form_of(text: str) -> str | None:
    """Return the kind of personal detail that a text looks like, such as a date, or None."""
    text = text[:_LOOKED_AT]
    if not _MAY_HAVE_A_FORM.search(text):
        return None
    return next((what for what, form in _COMPILED if form.fullmatch(text)), None)


def are_times(keys: list[float | str]) -> bool:
    return all(isinstance(one, str) and form_of(one) == TIMES for one in keys)


def is_name(text: str, least_words: int = 2, any_case: bool = False) -> bool:
    """Tell whether a text looks like a name: a few capitalised words that are not ordinary ones."""
    if _EAST_ASIAN_NAME.fullmatch(text):
        return True
    words = [word for word in re.split(r"[\s,.]+", text) if word and not _PARTICLES.fullmatch(word)]
    given = bool(words) and folded(words[0]) in GIVEN_NAMES
    if not (given or least_words <= len(words)) or len(words) > 4:
        return False
    if not all(re.sub("['\u2019-]", "", word).isalpha() for word in words):
        return False
    if given:
        return True
    if not any_case and any(word[0].islower() for word in words):
        return False
    return bool(_TITLES.fullmatch(words[0])) or not any(ordinary(text))


def is_sentence(text: str) -> bool:
    unspaced_script = " " not in text and len(text) > 20 and not text.isascii()
    return text.count(" ") >= SENTENCE - 1 or unspaced_script


def are_codes(texts: Sequence[str]) -> bool:
    """Tell whether texts look like 'R_3kF9' or 'P-017'."""
    if any(" " in text or "|" in text for text in texts):
        return False
    return bool(np.mean([any(map(str.isdecimal, text)) for text in texts]) > 0.6)


def digits(numbers: Array) -> Array:
    return np.floor(np.log10(np.abs(numbers).clip(1))).astype(int) + 1


def are_dates(numbers: Array) -> bool:
    """Tell whether integers look like 19930918, 18091993, 9181993 or 930918."""

    def valid(month: Array, day: Array) -> Array:
        return (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)

    first, last = numbers // 10_000, numbers % 10_000
    year_first = (first >= 1900) & (first <= LAST_YEAR) | ((first >= 10) & (first <= 99))
    a, b = first // 100, first % 100
    year_last = (last >= 1900) & (last <= LAST_YEAR) & (valid(a, b) | valid(b, a))
    dates = (year_first & valid(last // 100, last % 100)) | year_last
    return bool(len(numbers) > FEW_OPTIONS and dates.mean() >= MOST_OF)


def are_unrounded(numbers: Array) -> bool:
    """Tell whether few numbers end in 0, 5 or 99, as most reported amounts and prices do."""
    return bool(np.mean((numbers % 5 == 0) | (numbers % 100 == 99)) < 0.6)


def are_long_numbers(numbers: Array) -> bool:
    """Tell whether numbers are long and of equal length, like phone or account numbers."""
    lengths = digits(numbers)
    usual = np.bincount(lengths).argmax()
    same = np.mean(lengths == usual) >= (0.9 if usual > LONG_NUMBER else 0.98)
    long = (same and usual >= LONG_NUMBER) or np.mean(lengths > LONG_NUMBER + 1) >= MOST_OF
    return bool(long and np.mean(numbers % 100 == 0) < 0.4)


def are_postcodes(numbers: Array, people: int) -> bool:
    """Tell whether equally long numbers fill a few spikes, a narrow band or their whole range."""
    length, low, high = digits(numbers).max(), numbers.min(), numbers.max()
    alike = 4 <= length <= 6 and np.mean(digits(numbers) == length) >= MOST_OF
    if not alike or len(numbers) <= FEW_OPTIONS or not are_unrounded(numbers):
        return False
    spikes = len(numbers) <= people / 2 and high - low > 10 * people
    full = low < 0.12 * 10.0**length and np.mean(numbers >= 0.9 * 10.0**length) >= 0.05
    return bool(spikes or (length > 4 and (full or high - low < 0.1 * low)))


def are_narrow(numbers: Array) -> bool:
    """Tell whether numbers vary as little as the coordinates of one area."""
    return bool(numbers.std() < min(3, abs(numbers.mean()) / 15) and abs(numbers.mean()) > 2)


def decimals_of_degrees(numbers: Array) -> int:
    """Return the number of decimals, up to 9, if these could be precise coordinates; else 0."""
    if np.abs(numbers).max() > 180:
        return 0
    some = numbers[:: max(1, len(numbers) // 50)]
    if (some.astype(np.float32) == some).all():  # Single precision that was widened.
        some = as_doubles(some.astype(np.float32))
    decimals = next((d for d in range(9) if np.abs(some - some.round(d)).max() < 1e-12), 9)
    return decimals if decimals >= 4 else 0
