"""Columns and answers that could point to a person, told by their names and by their contents."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

# A header of more words than this is a question, which may well mention an address or a date.
_SHORT = 5


def _words(alternatives: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])({alternatives})(?![a-z])")


_IDENTIFIER = _words(
    r"ids?|[uprs]id|uu?id|guid|caseid|respid|userid|token|lfdn|mrn|ssn|identifi\w+"
)
# These also occur in "age of respondent" and "body mass index", so they must be the whole header.
_NUMBERING = re.compile(
    r"(index|row ?(names?)?|respondent|subject|participant|serial|record|case|unnamed|编号|번호)"
    r" ?(no|nr|num|number|code|0)?"
)
# Words of headers, in lower case without accents.
_PERSONAL = {
    "names": _words(
        r"names?|surname|firstname|lastname|fullname|[fl]name|username|initials|signature|"
        r"vorname|nachname|nom|prenom|nombres?|apellidos?|nome|cognome|sobrenome|naam|achternaam|"
        r"namn|navn|imie|nazwisko|имя|фамилия|фио|姓名|氏名|名前|이름"
    ),
    "contact details": _words(
        r"e ?mail|courriel|correo|(tele|cell)?phone|telefono?e?|tel|mobile|fax|ip|ipaddr\w*|"
        r"телефон|电话|電話番号|邮箱"
    ),
    "addresses": _words(
        r"add?resse?|street|strasse|direccion|indirizzo|endereco|adres|zip|zipcode|post ?code|"
        r"postal|plz|latitude|longitude|lat|lon|lng|gps|адрес|地址|住所"
    ),
    "dates or times": _words(
        r"dob|birth ?date|birthday|date|timestamp|datestamp|(start|submit|end)date|datum|fecha"
    ),
}
_WEIGHTS = re.compile(r"(.* )?(weights?|wt|wgt)")

_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?(?P<by>[-/.])\d\d?(?P=by)\d\d(\d\d)?|\d{4}年\d\d?月\d\d?日|"
    rf"\d\d?[- ]?{_MONTH}[- ]?\d\d(\d\d)?|{_MONTH} \d\d?,? \d{{4}}"
)
_CONTENTS = {
    "dates or times": re.compile(
        rf"(\w{{3}},? )?({_DATE})([ t,].*\d:\d\d.*)?|(-?\d+ days?,? \+?)?\d+:\d\d:\d\d.*", re.I
    ),
    "contact details": re.compile(
        r".*(\S@[\w-]+\.\w|https?://|www\.).*|(\d{1,3}\.){3}\d{1,3}|([\da-f]{0,4}:){3,7}[\da-f]+",
        re.I | re.S,
    ),
}


def _plain(header: str) -> str:
    """In lower case and words: 'RecipientLastName' and 'name_last' both have the word 'name'."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", header).casefold()
    bare = "".join(c for c in unicodedata.normalize("NFD", spaced) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFC", bare)))


def _short(headers: Sequence[str]) -> list[str]:
    return [one for one in map(_plain, headers) if len(one.split()) <= _SHORT]


def names_an_identifier(headers: Sequence[str]) -> bool:
    return any(_IDENTIFIER.search(one) or _NUMBERING.fullmatch(one) for one in _short(headers))


def personal_by_name(headers: Sequence[str]) -> str | None:
    short = _short(headers)
    return next((what for what, rule in _PERSONAL.items() if any(map(rule.search, short))), None)


def names_weights(headers: Sequence[str]) -> bool:
    return bool(_WEIGHTS.fullmatch(_plain(headers[0])))


def personal_content(text: str) -> str | None:
    return next((what for what, rule in _CONTENTS.items() if rule.fullmatch(text)), None)


def are_codes(texts: Sequence[str]) -> bool:
    """Such as 'R_3kF9' and 'P-017'."""
    return all(" " not in one for one in texts) and bool(
        np.mean([any(map(str.isdecimal, one)) for one in texts]) > 0.6
    )
