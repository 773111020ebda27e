"""Other packages' results, and the warnings of a study and of its summary."""

import warnings
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import pybridge as pb
from pybridge._study.power import power_curves
from pybridge._study.returns import as_rows


def study(function, **options):
    return pb.study(lambda n, rng: rng.random(), 5, function, rng=1, workers=1, **options)


def fit(params, limits, **more):
    """Shaped as statsmodels 0.15 shapes its results."""
    return SimpleNamespace(
        params=params, bse=params / 10, pvalues=params / 100, conf_int=lambda: limits, **more
    )


def expected(**estimates):
    return [[name, b, b / 10, b - 1, b + 1, b / 100] for name, b in estimates.items()]


def test_statsmodels_results():
    b = pd.Series({"a": 1.0, "b": 2.0})
    limits = pd.DataFrame({0: b - 1, 1: b + 1})
    named = SimpleNamespace(data=SimpleNamespace(param_names=["a", "b"]))
    assert as_rows(fit(b, limits)) == expected(a=1, b=2)
    assert as_rows(fit(b.to_numpy(), limits.to_numpy(), model=named)) == expected(a=1, b=2)
    assert as_rows(fit(b, limits, fe_params=b[:1])) == expected(a=1)

    outcomes = pd.DataFrame({0: b, 1: b + 2})
    limits = pd.concat({"1": limits, "2": limits + 2})
    rows = expected(**{"1:a": 1, "1:b": 2, "2:a": 3, "2:b": 4})
    assert as_rows(fit(outcomes, limits)) == rows
    assert (
        as_rows(fit(outcomes.to_numpy(), limits.to_numpy().reshape(2, 2, 2), model=named)) == rows
    )


def test_broom_frames():
    columns = ["term", "estimate", "std.error", "conf.low", "conf.high", "p.value"]
    tidy = pd.DataFrame(expected(x=1, sd=2, again=3, other=4), columns=columns).assign(statistic=9)
    mixed = tidy.replace({"again": "sd"}).assign(
        effect=["fixed", *["ran_pars"] * 3], group=[None, "site", "id", "Residual"]
    )
    assert as_rows(mixed) == expected(**{"x": 1, "site:sd": 2, "id:sd": 3, "other": 4})
    assert as_rows(tidy[:1].drop(columns="term").assign(parameter=19.0)) == expected(test=1)
    with pytest.raises(pb.InputError, match="'sd' occurs twice"):
        as_rows(mixed.drop(columns="group"))


def test_each_warning_is_shown_once_with_its_count(tmp_path):
    def function(u):
        for text in [f"gradient {u - 0.5:.2e}; rescale"] * 2 + [f"step {u}", "step 1"] * int(
            u < 0.3
        ):
            warnings.warn(text, stacklevel=1)
        return u

    for _ in ("run", "resumed"):
        with pytest.warns(pb.PybridgeWarning) as caught:
            results = study(function, replicates=20, checkpoint=tmp_path)
        u = results["estimate"]
        low = u[u < 0.3]
        assert [str(one.message) for one in caught] == [
            f"20 of 20 replicates warned: gradient {u[0] - 0.5:.2e}; rescale",
            f"{len(low)} of 20 replicates warned: step {low.iloc[0]}",
        ]
        assert results["warning"][low.index[0]].endswith(f"rescale; step {low.iloc[0]}; step 1")


def test_only_the_commonest_warnings_are_shown():
    def function(u):
        for name in range(8):
            warnings.warn(f"X{name} is constant", stacklevel=1)
        return u

    with pytest.warns(pb.PybridgeWarning) as caught:
        study(function, replicates=2)
    assert len(caught) == 6
    assert "3 more" in str(caught[-1].message)


@pytest.mark.parametrize(
    ("column", "what"),
    [("p", "p-value"), ("estimate", "finite estimate"), ("se", "error"), ("upper", "interval")],
)
def test_a_summary_tells_once_of_what_it_leaves_out(column, what):
    table = pd.DataFrame({"estimate": [1], "se": 1, "lower": 0, "upper": 2, "p": 0.01})
    results = study(lambda _: table, replicates=10)
    results.loc[2:, column] = np.nan
    with pytest.warns(pb.InputWarning, match=rf"{what} \(at worst 8 of 10 for 'model'") as caught:
        pb.summarize(results, 1)
    assert len(caught) == 1
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        power_curves(results)
    assert len(caught) == (column == "p")
