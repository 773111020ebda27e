"""Invented personal details to plant in surveys, and a search of a copy's files for them."""

import datetime
import io
import zipfile

import pandas as pd
import pyreadstat

SYLLABLES = ["bar", "den", "fol", "gim", "hux", "kel", "lom", "mir", "nev", "pra", "sul", "tov"]


def word(rng):
    return "".join(SYLLABLES[at] for at in rng.integers(len(SYLLABLES), size=3)).capitalize()


def name(rng):
    return f"{word(rng)} {word(rng)}"


def given_name(rng):
    return str(rng.choice(["Anna", "John", "Peter", "Maria", "Yusuf", "Priya", "Tovden"]))


def birthday(rng):
    return datetime.date(1950, 1, 1) + datetime.timedelta(int(rng.integers(18_000)))


# By kind: a long header, a foreign one, and the ways in which it is written.
DETAILS = {
    "name": (
        "Who was the colleague that you turned to most often last year?",
        "Ansprechpartner",
        [name, given_name, lambda rng: name(rng).upper(), lambda rng: name(rng).replace(" ", ", ")],
    ),
    "phone": (
        "How can we best reach you if there are any further questions?",
        "Numer komórki",
        [
            lambda rng: f"+44 7700 {rng.integers(900_001, 901_000)}",
            lambda rng: f"07700{rng.integers(900_001, 901_000)}",
            lambda rng: int(rng.integers(2_025_550_100, 9_895_550_199)),
            lambda rng: f"({rng.integers(201, 990)}) 555-01{rng.integers(10, 99)}",
        ],
    ),
    "email": (
        "Where should we send the results of this study once it is over?",
        "Sähköposti",
        [lambda rng: f"{word(rng).lower()}@example.org"],
    ),
    "address": (
        "Where were you living on the first of January of this year?",
        "Wohnanschrift",
        [
            lambda rng: f"{rng.integers(1, 99)} {word(rng)} Lane",
            lambda rng: f"{word(rng)}straße {rng.integers(1, 99)}",
            lambda rng: f"Calle {word(rng)} {rng.integers(1, 99)}",
        ],
    ),
    "postcode": (
        "So that we can tell the areas apart, which one do you live in?",
        "Irányítószám",
        [
            lambda rng: f"ZZ{rng.integers(1, 99)} {rng.integers(1, 9)}QX",
            lambda rng: int(rng.integers(10_000, 100_000)),
        ],
    ),
    "birth": (
        "To work out your age exactly, please tell us when your life began",
        "Születési idő",
        [
            lambda rng: birthday(rng).strftime("%d.%m.%Y"),
            lambda rng: birthday(rng).strftime("%d %B %Y"),
            lambda rng: int(birthday(rng).strftime("%Y%m%d")),
        ],
    ),
    "place": (
        "Please tap on the map to show us the spot where you sleep at night",
        "Sijainti",
        [
            lambda rng: round(rng.uniform(51, 52), 6),
            lambda rng: f"{rng.uniform(-60, 60):.5f}, {rng.uniform(-170, 170):.5f}",
        ],
    ),
    "sentence": (
        "In your own words, what was it that made you leave your last job?",
        "Begründung",
        [lambda rng: f"I left after my row with {word(rng)} about the audit"],
    ),
}


def everything_in(path):
    """A file's cells, labels and bytes, as one text."""
    content = path.read_bytes()
    if path.suffix == ".xlsx":
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            content = b"".join(map(archive.read, archive.namelist()))
    parts = [content.decode(errors="replace")]
    if path.suffix == ".parquet":
        parts.append(pd.read_parquet(path).to_csv())
    if path.suffix in (".sav", ".dta"):
        frame, meta = getattr(pyreadstat, f"read{path.suffix.replace('.', '_')}")(str(path))
        parts += [frame.to_csv(), str(meta.variable_value_labels)]
    return "\n".join(parts)
