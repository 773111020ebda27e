import pickle

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import pybridge as pb
from pybridge._io.rows import write_parquet

VALUES = {"ore": 0, "bar": 1, "coin": 10}
ITEM = pb.Margin([0.5, 0.3, 0.2], list(VALUES.values()), list(VALUES))
MODEL = pb.calibrate({"a": ITEM, "b": [0.3, 0.4, 0.3]}, 0.5)
OTHER = pd.DataFrame({"id": range(400), "group": np.arange(400) % 3})


def sample():
    return MODEL.sample(400, 1).assign(id=range(400))


def assert_kept(rows, **options):
    expected = np.corrcoef(rows["a"].astype(object).map(VALUES), rows["b"].astype(float))[0, 1]
    assert pb.association(rows[["a", "b"]], **options).iloc[0, 1] == pytest.approx(expected)


STEPS = {
    "merge": lambda rows: rows.merge(OTHER),
    "outer merge": lambda rows: OTHER.merge(rows, how="outer"),
    "merge on it": lambda rows: rows.merge(rows[["a"]].drop_duplicates()),
    "join": lambda rows: OTHER[["group"]].join(rows),
    "concat": lambda rows: pd.concat([rows.merge(OTHER), sample()]),
    "concat columns": lambda rows: pd.concat([OTHER, rows], axis=1),
    "group": lambda rows: rows.merge(OTHER).groupby("group").get_group(1),
    "first of groups": lambda rows: rows.merge(OTHER).groupby("id").first(),
    "group by it": lambda rows: (
        rows.merge(OTHER).groupby(["a", "id"], observed=True).max().reset_index()
    ),
    "index": lambda rows: rows.merge(OTHER).set_index("a").reset_index(),
    "new frame": lambda rows: pd.DataFrame({"a": rows["a"], "b": rows["b"]}).copy(),
    "renamed": lambda rows: rows.rename(columns={"a": "c"}).merge(OTHER).rename(columns={"c": "a"}),
    "text": lambda rows: rows.astype({"a": str}),
    "pickle": lambda rows: pickle.loads(pickle.dumps(rows)),
}


@pytest.mark.parametrize("step", STEPS)
def test_values_follow_their_column(step):
    assert_kept(STEPS[step](sample()))


def test_values_do_not_stray_to_a_column_with_the_same_labels():
    plain = pb.Margin(ITEM.probabilities, labels=ITEM.labels)
    rows = pb.join({"a": ITEM, "b": plain}, 0.5).sample(400, 1).assign(id=range(400)).merge(OTHER)
    margins = pb.fit(rows[["a", "b"]]).model.margins
    assert [own.values.tolist() for own in margins.values()] == [[0, 1, 10], [1, 2, 3]]


def test_margins_as_the_order_bring_the_values_back(tmp_path):
    sample().to_csv(tmp_path / "rows.csv", index=False)
    assert_kept(pd.read_csv(tmp_path / "rows.csv"), order=MODEL.margins)
    assert_kept(pb.read_data(tmp_path / "rows.csv", order=MODEL.margins).merge(OTHER))
    fewer = pb.fit(sample()[["a", "b"]], order=MODEL.margins, missing={"a": ["bar"]})
    assert fewer.model.margins["a"].values.tolist() == [0, 10]


def test_values_go_through_parquet(tmp_path):
    with (tmp_path / "rows.parquet").open("wb") as stream:
        write_parquet(stream, MODEL.sample(1, rng=1), [MODEL.sample(400, rng=1)])
    assert_kept(pb.read_data(tmp_path / "rows.parquet"))
    fitted = pb.fit(pq.read_table(tmp_path / "rows.parquet"))
    assert fitted.model.margins["a"].values.tolist() == [0, 1, 10]


@pytest.mark.parametrize(
    "change",
    [
        lambda own: own.rename_categories(str.upper),
        lambda own: own.add_categories("gem"),
        lambda own: own.reorder_categories(["coin", "bar", "ore"]),
    ],
)
def test_changed_categories_lose_their_values_aloud(change):
    rows = MODEL.sample(400, 1)
    rows["a"] = change(rows["a"].cat)
    with pytest.warns(pb.InputWarning, match="no longer match its values"):
        pb.association(rows)
