"""Whatever takes data takes a path and the same reading options, and says what matches nothing."""

import inspect

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pybridge as pb

READING = {"columns", "exclude", "missing", "order", "header", "sheet", "encoding"}
TAKERS = {
    "fit": lambda data, **options: pb.fit(data, **options).params,
    "association": pb.association,
    "polychoric": pb.polychoric,
    "rank_families": lambda data, **options: pb.rank_families(
        data, families=["gaussian"], **options
    ),
    "synthesize": lambda data, **options: pb.synthesize(data, rng=1, **options).columns,
    "iman_conover": lambda data, **options: pb.iman_conover(data, 0.3, rng=1, **options),
}
MODEL = pb.calibrate(
    {
        "größe": pb.Margin([0.2, 0.5, 0.3], labels=["kalt", "lau", "warm"]),
        "b": [0.3, 0.4, 0.3],
        "smokes": pb.Margin([0.6, 0.4], labels=[False, True]),
        "cost": stats.gamma(2),
    },
    0.3,
)
ROWS = MODEL.sample(300, 1).astype({"größe": object}).assign(arm=["x", "y"] * 150)
ORDER = {"größe": ["kalt", "lau", "warm"]}


@pytest.fixture
def path(tmp_path):
    text = "A title\n" + ROWS.to_csv(index=False, sep=";", decimal=",")
    (tmp_path / "s.csv").write_bytes(text.encode("cp850"))
    return tmp_path / "s.csv"


def test_every_function_of_data_has_the_reading_options():
    functions = {name: getattr(pb, name) for name in pb.__all__}
    own = {
        n: inspect.signature(f).parameters for n, f in functions.items() if inspect.isfunction(f)
    }
    assert {name for name in own if "data" in own[name]} == set(TAKERS)
    assert all(set(own[name]) >= READING for name in [*TAKERS, "read_data"])


@pytest.mark.filterwarnings("ignore:the missing values in")
@pytest.mark.parametrize("name", TAKERS)
def test_a_path_gives_what_its_rows_give(name, path):
    options = {"exclude": ["cost", "arm"], "order": ORDER}
    options |= {} if name == "iman_conover" else {"missing": {"b": [3]}}
    from_file = TAKERS[name](path, header=2, encoding="cp850", **options)
    assert from_file.equals(TAKERS[name](ROWS, **options))
    with pytest.raises(pb.InputError, match="are for a file"):
        TAKERS[name](ROWS, sheet="one")


def test_a_path_with_weights_covariates_and_a_measurement(path):
    reading = {"header": 2, "encoding": "cp850"}
    for options in (
        {"columns": ["b", "smokes"], "weights": "cost", "covariates": ["arm"]},
        {"columns": ["b", "smokes"], "covariates": "cost:arm"},
        {"columns": ["b", "cost"], "continuous": "cost"},
    ):
        assert pb.fit(str(path), **reading, **options).params.equals(pb.fit(ROWS, **options).params)


def test_families_are_ranked_with_a_continuous_variable():
    heavy = pb.join({"x": stats.norm(), "y": [0.1, 0.8, 0.1]}, 0.5, family="t", df=2).sample(
        1500, 1
    )
    ranking = pb.rank_families(heavy, continuous="x")
    assert ranking.index.tolist() == ["t", "gaussian"]
    assert (
        ranking["loglik"]["gaussian"] == pb.fit(heavy, continuous="x", estimator="two_step").loglik
    )


@pytest.mark.parametrize("name", TAKERS)
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"missing": 0.1}, "no answer has the missing code '0.1'"),
        ({"missing": {"b": ["lau"]}}, "missing code 'lau'"),
        ({"order": {"größe": ["kalt", "lua", "lau", "warm"]}}, "nobody chose 'lua'"),
    ],
)
def test_what_matches_nothing_is_warned_of(name, options, message):
    with pytest.warns(pb.InputWarning, match=message):
        TAKERS[name](ROWS[["größe", "b"]], **{"order": ORDER} | options)


def test_a_models_long_rows(run):
    long, wide = MODEL.sample(5, 1, long=True), MODEL.sample(5, 1)
    assert long["person"].tolist() == np.repeat(range(1, 6), 4).tolist()
    assert long[long["variable"] == "cost"]["value"].tolist() == wide["cost"].tolist()
    assert long.equals(MODEL.to_long(wide))
    assert long.equals(pd.concat(MODEL.chunks(5, 1, rows=2, long=True), ignore_index=True))
    MODEL.save("m.json")
    assert run("simulate", "m.json", "-n", 5, "--seed", 1, "--long", "-o", "l.csv").code == 0
    np.testing.assert_allclose(pd.read_csv("l.csv")["value"], long["value"].astype(float))
