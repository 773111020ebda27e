import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import pybridge as pb
from pybridge import plots
from pybridge._io.figures import sample_association

LEVELS = ["ore", "bar", "unused", "coin"]
MARGINS = {
    "e": pb.Margin([0.2, 0.5, 0, 0.3], labels=LEVELS),
    "b": pb.Margin([0.6, 0.4], labels=[False, True]),
    "x": pb.Margin([0.3, 0.3, 0.2, 0.2]),
}
TARGET = pd.DataFrame([[1, 0.1, 0.3], [0.1, 1, 0.5], [0.3, 0.5, 1]], list(MARGINS), list(MARGINS))
MODEL = pb.calibrate(MARGINS, TARGET)
ROWS = MODEL.sample(300, 1)

KINDS = {
    "polars": lambda frame: frame,
    "lazy": pl.DataFrame.lazy,
    "table": pl.DataFrame.to_arrow,
    "batch": lambda frame: frame.to_arrow().combine_chunks().to_batches()[0],
    "reader": lambda frame: frame.to_arrow().to_reader(),
}


@pytest.fixture(params=KINDS)
def kind(request):
    return KINDS[request.param]


def in_polars(rows):
    columns = {name: [None if pd.isna(x) else x for x in rows[name].tolist()] for name in rows}
    return pl.DataFrame(columns, schema_overrides={"e": pl.Enum(LEVELS)} if "e" in rows else None)


def test_data_with_nulls_and_weights(kind):
    rows = ROWS.astype({"b": "boolean", "x": "Int64"})
    for at, name in enumerate(MARGINS):
        rows.loc[at::17, name] = None
    rows["w"] = np.random.default_rng(0).uniform(0.5, 2, len(rows))
    assert pb.fit(kind(in_polars(rows)), weights="w").model == pb.fit(rows, weights="w").model
    weights = rows.pop("w")
    for function in (pb.association, pb.polychoric):
        for own in (pl.Series(weights.tolist()), pa.array(weights)):
            found = function(kind(in_polars(rows)), weights=own)
            pd.testing.assert_frame_equal(found, function(rows, weights=weights))


def test_nan_is_missing_as_null_is():
    frame = pl.DataFrame({"a": [1.0, 2, 1, 2, 2, np.nan, None], "b": [1, 2, 2, 2, 1, 1, 2]})
    assert pb.association(frame).iloc[0, 1] == pytest.approx(1 / 6)


def test_other_uses_of_rows(kind):
    found = pb.iman_conover(kind(in_polars(ROWS)), 0.2, rng=1)
    pd.testing.assert_frame_equal(found, pb.iman_conover(ROWS, 0.2, rng=1))
    found = sample_association(MODEL, kind(in_polars(ROWS)))
    np.testing.assert_allclose(found, pb.association(ROWS))
    pair, options = ROWS[["b", "x"]], {"families": ["frank", "gaussian"]}
    pd.testing.assert_frame_equal(
        pb.rank_families(kind(in_polars(pair)), **options), pb.rank_families(pair, **options)
    )


def test_a_study_and_its_pictures(kind):
    def means(rows):
        return pd.DataFrame({"parameter": ["b", "x"], "estimate": rows[["b", "x"]].mean().tolist()})

    options = {"replicates": 3, "rng": 1, "workers": 1}
    expected = pb.study(MODEL, 20, means, **options)
    found = pb.study(MODEL, 20, lambda rows: kind(in_polars(means(rows))), **options)
    pd.testing.assert_frame_equal(found, expected)
    summary = pb.summarize(kind(in_polars(found)), 0.4)
    assert summary["bias"].tolist() == pb.summarize(expected, 0.4)["bias"].tolist()
    legend = plots.achieved(MODEL, kind(in_polars(ROWS))).get_legend_handles_labels()[1]
    assert "sample of 300" in legend


def test_a_series_of_counts_brings_no_values():
    assert pb.Margin.from_counts(pl.Series("count", [3, 1])) == pb.Margin([0.75, 0.25])


def test_parquet_from_polars(tmp_path):
    frame = in_polars(ROWS[:3]).with_columns(id=pl.Series([2**60 + 1, None, 2**60 + 2]))
    frame.write_parquet(tmp_path / "d.parquet")
    found = pb.read_data(tmp_path / "d.parquet")
    assert found["id"].tolist() == frame["id"].to_list()
    assert found["b"].dtype == bool


def test_a_series_for_cub():
    ratings = pb.join([pb.Margin.cub(5, 0.7, 0.3)] * 2, 0).sample(300, 1)["X1"]
    expected, incomplete = pb.fit_cub(ratings).margin, [*ratings, None]
    assert (
        pb.fit_cub(pl.Series(incomplete)).margin
        == pb.fit_cub(pa.array(incomplete)).margin
        == expected
    )
    assert pb.fit_cub(counts=pl.Series(ratings.tolist()).value_counts()).margin == expected


def test_a_target_is_matched_by_name(kind):
    turned = TARGET.loc[["x", "e", "b"], ["x", "e", "b"]]
    for frame in (turned, turned.iloc[::-1].reset_index()):
        assert pb.calibrate(MARGINS, kind(in_polars_numbers(frame))) == MODEL
        assert pb.join(MARGINS, kind(in_polars_numbers(frame))) == pb.join(MARGINS, TARGET)
        assert pb.check(MARGINS, kind(in_polars_numbers(frame))).status == "reachable"
    with pytest.raises(pb.InputError, match="lacks 'x'"):
        pb.calibrate(MARGINS, kind(in_polars_numbers(turned.rename(columns={"x": "y"}))))


def in_polars_numbers(frame):
    return pl.DataFrame(frame.to_dict("list"))


def test_a_target_names_plain_margins_unless_its_names_are_made_up():
    assert pb.calibrate(list(MARGINS.values()), in_polars_numbers(TARGET).lazy()) == MODEL
    assert pb.calibrate(MARGINS, pl.DataFrame(TARGET.to_numpy())) == MODEL


@pytest.mark.parametrize(("rows", "columns"), [("e", "x"), ("x", "b"), ("b", "x")])
def test_a_pivot_is_a_table_of_counts(rows, columns, kind):
    cells = in_polars(ROWS).group_by(rows, columns, maintain_order=True).len()
    found = pb.fit_table(kind(cells.pivot(columns, index=rows, values="len").fill_null(0)))
    expected = pb.fit(ROWS[[rows, columns]])
    assert list(found.model.margins.values()) == list(expected.model.margins.values())
    assert found.params.iloc[0] == pytest.approx(expected.params.iloc[0])
    with pytest.raises(pb.InputError, match="a row for each cell"):
        pb.fit_table(kind(cells))


def test_a_first_column_that_may_be_counts_is_refused():
    with pytest.raises(pb.InputError, match="counts or the rows' categories"):
        pb.fit_table(pl.DataFrame({"x": [1, 2, 3], "lo": [9, 5, 2], "hi": [3, 6, 8]}))


def test_only_a_declared_order_is_trusted():
    frame = in_polars(ROWS).with_columns(pl.col("e").cast(pl.String).cast(pl.Categorical))
    for data in (frame, frame.to_arrow()):
        with pytest.raises(pb.InputError, match="order is not known"):
            pb.fit(data)


def test_chunks_with_their_own_dictionaries():
    def table(*orders):
        chunks = [pa.DictionaryArray.from_arrays([0, 1, 1], own, ordered=True) for own in orders]
        return pa.table({"e": pa.chunked_array(chunks), "x": [1, 2, 1, 2, 1, 2]})

    fitted = pb.fit(table(["p", "r"], ["p", "q", "r"]))
    assert fitted.model.margins["e"].labels == ("p", "q", "r")
    with pytest.raises(pb.InputError, match="'e'.*disagree"):
        pb.fit(table(["p", "q"], ["q", "p"]))


def test_polars_needs_no_pyarrow_and_pandas_no_narwhals():
    code = """
import sys
sys.modules["pyarrow"] = None
import pybridge as pb
data = {"e": ["z", "a", "a", None, "z", "a"], "b": [True, False, None, True, False, True]}
pb.association(data, order={"e": ["z", "a"]})
assert "narwhals" not in sys.modules
import polars as pl
print(pb.fit(pl.DataFrame(data, {"e": pl.Enum(["z", "a"]), "b": bool})).model.margins["e"].labels)
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "('z', 'a')\n"
