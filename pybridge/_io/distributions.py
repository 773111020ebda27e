"""A margin from the keys of a spec: by its numbers, a named distribution, or a sample."""

import math
from pathlib import Path
from typing import Any

import pandas as pd

from .._base import InfeasibleError, InputError, about, checks, listing, message_of
from .._margins.continuous import Continuous
from .._margins.counts import warn_if_shifted
from .._margins.ordinal import Margin, rescaled
from .._margins.tabulated import Tabulated, shapes_of
from .._reading.data import read_data


def by_name(given: Any, required: list[str], optional: tuple[str, ...] = ()) -> dict[str, Any]:
    if isinstance(given, dict):
        checks.known_keys(given, (*required, *optional))
    if not isinstance(given, dict) or not set(required) <= set(given):
        raise InputError(f"give {listing(required)}, each by name.")
    return dict(given)


def scipy_families() -> dict[str, Any]:
    from scipy import stats

    kinds = stats.rv_discrete, stats.rv_continuous
    return {name: family for name, family in vars(stats).items() if isinstance(family, kinds)}


# The keys that may give each count's mean: ours, and then R's.
COUNTS = {"poisson": ("mean", "lambda", "mu"), "negative_binomial": ("mean", "mu", "prob")}
_COUNTS_IN_R = {"pois": "poisson", "nbinom": "negative_binomial"}
# The keys that can define a margin.
_SHAPES: tuple[str, ...] = ("probabilities", "cumulative", "counts", "moments", "cub")
_SHAPES += (*COUNTS, "distribution", "data")


def count_keys(section: dict[str, Any]) -> tuple[str, Any] | None:
    """Return the kind and parameters of a count that is given by our names or R's, or None."""
    if kinds := [kind for kind in COUNTS if kind in section]:
        return kinds[0], section[kinds[0]]
    given = section.get("distribution")
    if not isinstance(given, dict):
        return None
    name, keys = str(given.get("name")).strip().lower(), {k: given[k] for k in given if k != "name"}
    in_scipy = {"poisson": {"mu"}, "nbinom": {"n", "p"}}.get(name)
    if in_scipy and set(keys) - {"loc", "tail"} <= in_scipy:
        return None
    kind = _COUNTS_IN_R.get(name, name)
    return (kind, keys) if kind in COUNTS else None


def _counted(kind: str, given: Any) -> Margin:
    sized = kind != "poisson"
    means = [name for name in COUNTS[kind] if name in given] if isinstance(given, dict) else []
    if len(means) > 1:
        raise InputError(f"{listing(means)} each set the mean. Give one of them.")
    keys = by_name(given, [*(means or ["mean"]), *["size"] * sized], ("zeros",))
    mean, size = keys[means[0]], checks.number("size", keys.get("size", math.inf), 0, math.inf)
    if means == ["prob"]:
        mean = size * (1 / checks.number("prob", mean, 1e-12, 1) - 1)
    return Margin.negative_binomial(mean, size, keys.get("zeros", 0))


def named(given: Any) -> Margin | Continuous:
    """Return a distribution of scipy.stats, from a table with its name and its parameters."""
    families, name = scipy_families(), given.get("name") if isinstance(given, dict) else None
    name = name.strip().lower() if isinstance(name, str) else name
    if not isinstance(name, str) or name not in families:
        raise InputError(
            "the distribution's name must be one in scipy.stats, such as 'poisson', 'norm' or "
            f"'gamma', not {name!r}.{checks.suggestion(name, families)}"
        )
    family = families[name]
    discrete = hasattr(family, "pmf")
    optional = ("loc", "tail" if discrete else "scale")
    arguments = by_name(given, ["name", *shapes_of(family)], optional)
    numbers = {key: checks.number(key, value) for key, value in arguments.items() if key != "name"}
    if not discrete:
        return Continuous(Tabulated.named(name, numbers))
    cut = {"tail": numbers.pop("tail")} if "tail" in numbers else {}
    return Margin.from_distribution(family(**numbers), **cut)


def data_file(given: Any, folder: Path) -> Path | None:
    """Return the file that a variable's key `data` names, or None."""
    name = given.get("file") if isinstance(given, dict) else None
    return folder / name.strip() if isinstance(name, str) else None


def _sampled(given: Any, folder: Path) -> Continuous:
    """Return a continuous margin from a list of numbers, or from a column of a file."""
    if isinstance(given, list):
        return Continuous.from_data(given)
    if (path := data_file(given, folder)) is None:
        raise InputError(
            'data must be a list of numbers, or a column: { file = "pilot.csv", column = "cost" }.'
        )
    options = by_name(
        given, ["file", "column"], ("weights", "missing", "header", "sheet", "encoding")
    )
    del options["file"]
    names = [options.pop(key) for key in ("column", "weights") if key in options]
    if not all(isinstance(name, str) for name in names):
        raise InputError("column and weights are the names of columns. Put them in quotes.")
    if "missing" in options:
        options["missing"] = {names[0]: options["missing"]}
    frame = read_data(path, columns=names, **options)
    with about(str(path)):
        frame = frame[frame[names[0]].notna()]
        return Continuous.from_data(*(_numbers(frame[name]) for name in names))


def _numbers(column: pd.Series) -> Any:
    entries = column.dropna().astype(object)
    if strays := [entry for entry in entries.unique() if not checks.is_number(entry)]:
        raise InputError(
            f"column {column.name!r} holds {listing(list(map(str, strays)))}, but a continuous "
            "variable needs numbers. Choose another column, or list these under missing.",
            variables=[column.name],
        )
    return column.to_numpy(float)


def _item_from(moments: Any, values: Any, labels: Any, prefix: str) -> Margin:
    if isinstance(moments, pd.Series):
        checks.distinct(moments.index, "name")
        moments = moments.to_dict()
    if isinstance(moments, dict):
        checks.known_keys(moments, ("mean", "sd"))
    if not isinstance(moments, dict) or len(moments) != 2:
        raise InputError("the moments are 'mean' and 'sd'. Give both, each by name.")
    scale = {} if values is None else {"values": values}
    try:
        return Margin.from_moments(**moments, **scale, labels=labels)
    except InfeasibleError as error:
        raise InfeasibleError(prefix + message_of(error)) from None


def margin_from(
    entry: dict[str, Any], prefix: str = "", folder: Path = Path()
) -> Margin | Continuous:
    """Return a margin from the keys of a variable's section, which R's pb_margin takes too."""
    checks.known_keys(entry, (*_SHAPES, "values", "labels"))
    shapes = [shape for shape in _SHAPES if shape in entry]
    if len(shapes) != 1:
        raise InputError(f"give exactly one of {listing(_SHAPES, last='or')}.")
    given, values, labels = entry[shapes[0]], entry.get("values"), entry.get("labels")
    if shapes == ["probabilities"]:
        margin = rescaled(given, prefix, values, labels)
        if values is None:
            warn_if_shifted(margin, prefix)
        return margin
    if shapes == ["cumulative"]:
        return Margin.from_cumulative(given, values, labels)
    if shapes == ["moments"]:
        return _item_from(given, values, labels, prefix)
    if shapes == ["counts"]:
        return Margin.from_counts(given, values, labels)
    base: Margin | Continuous
    if shapes == ["data"]:
        base = _sampled(given, folder)
    elif count := count_keys(entry):
        base = _counted(*count)
    elif shapes == ["cub"]:
        base = Margin.cub(**by_name(given, ["m", "pi", "xi"]))
    else:
        base = named(given)
    if isinstance(base, Continuous):
        if values is not None or labels is not None:
            raise InputError("a continuous variable has no values or labels. Remove them.")
        return base
    return Margin(base.probabilities, base.values if values is None else values, labels)
