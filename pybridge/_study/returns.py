"""What a study's function returned, as rows of a parameter and its numbers."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._base import InputError, checks
from .._base.foreign import to_pandas
from .._base.messages import advice, api
from .._estimation.goodness.statistics import GoodnessOfFit
from .._estimation.inference.results import Estimates

NUMBERS = ("estimate", "se", "lower", "upper", "p")

_BROOM = {"std.error": "se", "conf.low": "lower", "conf.high": "upper", "p.value": "p"}
# The columns by which broom tells rows of one term apart.
_QUALIFIERS = ("effect", "component", "group", "level", "response", "y.level", "contrast")


def as_rows(value: Any) -> list[list[Any]]:
    value = to_pandas(value)
    if isinstance(value, Estimates):
        value = value.to_frame()
    elif hasattr(value, "conf_int") and hasattr(value, "params"):
        value = _from_statsmodels(value)
    if isinstance(value, pd.DataFrame):
        rows = _table(value)
    elif isinstance(value, GoodnessOfFit):
        rows = [
            _test("chi2", value.chi2, value.chi2_pvalue),
            _test("g2", value.g2, value.g2_pvalue),
        ]
    elif isinstance(value, Mapping | pd.Series):
        rows = [_row(name, one) for name, one in value.items()]
    else:
        rows = [_row("test" if hasattr(value, "pvalue") else "estimate", value)]
    if not rows:
        raise InputError("the function returned no estimate.")
    checks.distinct([row[0] for row in rows], "parameter")
    for name, _, se, lower, upper, p in rows:
        if se < 0:
            raise InputError(f"the se of {name!r} is {se:g}. Return one that is not negative.")
        if lower > upper:
            raise InputError(f"the interval of {name!r} is {lower:g} to {upper:g}. Swap its ends.")
        if p < 0 or p > 1 + 1e-12:
            raise InputError(f"the p-value of {name!r} is {p:g}. Return one from 0 to 1.")
    return rows


def _from_statsmodels(fit: Any) -> pd.DataFrame:
    """Tabulate a statsmodels fit. A multinomial one has parameters for all outcomes but one."""
    limits = fit.conf_int()
    columns = [np.ravel(one, order="F") for one in (fit.params, fit.bse, fit.pvalues)]
    if isinstance(limits, pd.DataFrame):
        names = [":".join(map(str, np.atleast_1d(name))) for name in limits.index]
    else:
        data = getattr(getattr(fit, "model", None), "data", None)
        names = list(getattr(data, "param_names", None) or map(str, range(len(fit.params))))
        if np.ndim(fit.params) == 2:
            names = [f"{at + 1}:{name}" for at in range(np.shape(fit.params)[1]) for name in names]
    numbers = np.column_stack([*columns, np.reshape(np.asarray(limits), (-1, 2))])
    # MixedLM's further parameters are not the variances that its summary shows, but ratios.
    count = len(getattr(fit, "fe_params", numbers))
    return pd.DataFrame(numbers[:count], names[:count], ["estimate", "se", "p", "lower", "upper"])


def _from_broom(table: pd.DataFrame) -> pd.DataFrame:
    """Convert broom's table. A repeated term gets the qualifiers that differ, as in "b:dose"."""
    key = next((key for key in ("term", "contrast", "parameter") if key in table), None)
    if key is None or (key == "parameter" and table[key].dtype.kind in "fiu"):  # A test's df.
        terms = np.array(["test"] if list(table.index) == [0] else table.index, str)
    else:
        terms = np.array(table[key], str)
    names = terms.tolist()
    for column in (table[one] for one in reversed(_QUALIFIERS) if one in table):
        for at, label in enumerate(column):
            if pd.notna(label) and column[terms == terms[at]].nunique(dropna=False) > 1:
                names[at] = f"{label:{'g' if checks.is_number(label) else ''}}:{names[at]}"
    table = table.rename(columns=_BROOM)
    return table.loc[:, table.columns.isin(NUMBERS)].set_axis(names)


def _table(table: pd.DataFrame) -> list[list[Any]]:
    if not {"term", *_BROOM}.isdisjoint(table.columns):
        table = _from_broom(table)
    frame = table.set_index("parameter") if "parameter" in list(table.columns) else table
    columns = list(map(str, frame.columns))
    checks.known_keys(columns, NUMBERS, "column")
    checks.distinct(columns, "column")
    if "estimate" not in columns and "p" not in columns:
        raise InputError("a returned table needs a column 'estimate' or 'p'.")
    numbers = np.full((len(frame), len(NUMBERS)), np.nan)
    given = checks.numeric("the returned table", frame.to_numpy())
    numbers[:, list(map(NUMBERS.index, columns))] = given
    return [[str(name), *row] for name, row in zip(frame.index, numbers.tolist(), strict=True)]


def _row(name: Any, value: Any) -> list[Any]:
    if hasattr(value, "pvalue"):
        return _test(name, getattr(value, "statistic", math.nan), value.pvalue)
    return [str(name), _number(name, value), *[math.nan] * 4]


def _test(name: Any, statistic: Any, p: Any) -> list[Any]:
    if np.size(p) != 1 or np.size(statistic) != 1:
        raise InputError(
            f"the function returned {np.size(p)} tests in one result."
            + advice("Return a {} of single tests, or a table with a column 'p'.", api("dict"))
        )
    statistic, p = (_number(name, np.asarray(one).item()) for one in (statistic, p))
    return [str(name), statistic, *[math.nan] * 3, p]


def _number(name: Any, value: Any) -> float:
    if not (checks.is_number(value) or checks.is_boolean(value)):
        raise InputError(
            f"the function returned a {type(value).__name__} for {name!r}. Return a number, a "
            "test's result, several of those by name, a fit, or a table with the columns "
            "estimate, se, lower, upper and p."
        )
    return float(value)
