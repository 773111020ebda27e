"""Each picture draws the numbers that it should."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pybridge as pb
from comparisons.papers.inputs import CUB_PAIR, ISSP
from pybridge import plots

pyplot = pytest.importorskip("matplotlib.pyplot")

MODEL = pb.calibrate(
    {
        r"cost in $\frac$": pb.Margin([0.2, 0.8], [0, 5], ["$a", "b$ $"]),
        "b": CUB_PAIR[0],
        "c": CUB_PAIR[1],
    },
    0.3,
)


@pytest.fixture(autouse=True)
def drawn():
    yield
    for number in pyplot.get_fignums():
        pyplot.figure(number).canvas.draw()
    pyplot.close("all")


def test_margins():
    bars = plots.margins(MODEL).collections[1].get_paths()
    np.testing.assert_allclose(
        [np.ptp(bar.vertices[:, 0]) for bar in bars], CUB_PAIR[0].probabilities
    )


def test_matrices():
    np.testing.assert_array_equal(
        plots.associations(MODEL, measure="gamma").images[0].get_array(), MODEL.association("gamma")
    )
    ax = pyplot.subplots()[1]
    assert plots.table(MODEL, "b", 0, ax=ax) is ax
    np.testing.assert_array_equal(ax.images[0].get_array(), MODEL.table(1, 0))
    with pytest.raises(pb.InputError, match="Name two"):
        plots.table(MODEL)


def test_achieved():
    sample = MODEL.sample(300, rng=1)
    points = plots.achieved(MODEL, sample).collections[0].get_offsets()
    np.testing.assert_allclose(points[2], [0.3, sample["b"].corr(sample["c"])])


@pytest.mark.parametrize(
    ("family", "at"), [("gaussian", 0.6898959), ("frank", 5.453455), ("plackett", 11.30106)]
)
def test_curve(family, at):
    curve, lower, upper, _ = plots.curve(CUB_PAIR, family=family).lines
    assert np.interp(at, *curve.get_data()) == pytest.approx(0.6, abs=1e-3)
    assert (lower.get_ydata()[0], upper.get_ydata()[0]) == pytest.approx((-0.952003, 0.8640543))


def test_no_line_is_drawn_where_gumbel_has_no_parameter():
    x, y = plots.curve(CUB_PAIR, family="gumbel").lines[0].get_data()
    assert np.isnan(y[np.abs(x) < 1]).tolist() == [True]


def test_fitted():
    fit = pb.fit_table(ISSP)
    assert plots.fitted(fit).texts[1].get_text() == f"42\n({782 * fit.model.table()[0, 1]:.1f})"


def test_study():
    results = pb.study(MODEL, [20, 40], lambda x: x["b"].mean(), replicates=11, rng=1, workers=1)
    ax = plots.study(results, truth=2.5)
    levels = {float(line.get_ydata()[0]) for line in ax.lines if len(line.get_ydata())}
    assert set(results.groupby("n")["estimate"].median()) <= levels
    assert ax.collections[0].get_segments()[1][0, 1] == 2.5
    numbered = plots.study(results.assign(model=1), truth=2.5)  # As read from a CSV file.
    assert numbered.collections[0].get_segments()[1].tolist() == [[0.55, 2.5], [1.45, 2.5]]


def test_continuous_margins():
    own = {"cost": stats.expon(), "z": stats.norm(), "far": stats.norm(1e6), "b": [0.5, 0.5]}
    model = pb.calibrate(own, 0.3, measure="spearman")
    texts = [text.get_text() for text in plots.margins(model).texts]
    assert texts[:5] == ["0.0513", "0.288", "0.693", "1.39", "3"]
    assert texts[7] == "0"
    assert len(set(texts[10:15])) == 5
    rows = model.sample(200, rng=1)
    drawn = plots.achieved(model, rows).collections[0].get_offsets()[:, 1]
    assert np.allclose(drawn, rows.corr("spearman").to_numpy()[np.triu_indices(4, 1)])
    with pytest.raises(pb.InputError, match="continuous"):
        plots.table(model, "cost", "b")


def test_the_curve_of_two_lognormals():
    latent, found = plots.curve([stats.lognorm(1)] * 2).lines[0].get_data()
    assert np.allclose(found, np.expm1(latent) / np.expm1(1), atol=1e-8)
    with pytest.raises(pb.InputError, match="continuous"):
        plots.curve([stats.lognorm(1), [0.5, 0.5]], family="frank")


def rejections(counts):
    """Results in which so many of 20 replicates reject, by model and size."""
    rows = [
        (model, n, at, "test", 0.0, 0.05 if at < count else 0.5)
        for (model, n), count in counts.items()
        for at in range(20)
    ]
    frame = pd.DataFrame(rows, columns=["model", "n", "replicate", "parameter", "estimate", "p"])
    return frame.assign(se=np.nan, lower=np.nan, upper=np.nan, redraws=0)


def test_power():
    results = rejections({("_b$", 90): 20, ("_b$", 30): 7, ("a", 30): 0})
    ax = plots.power(results, target=0.9, level=0.9)
    line, _, (bars,) = ax.containers[0]
    assert line.get_xydata().tolist() == [[30, 0.35], [90, 1]]
    wilson = [stats.binomtest(k, 20).proportion_ci(0.9, "wilson") for k in (7, 20)]
    np.testing.assert_allclose(np.array(bars.get_segments())[:, :, 1], wilson)
    assert ax.lines[-1].get_ydata()[0] == 0.9
    assert [text.get_text() for text in ax.get_legend().texts][1:] == ["a", "target 0.9"]
    assert not plots.power(results, alpha=0.01).containers[0][0].get_xydata()[:, 1].any()


def test_power_of_several_tests_and_with_failures():
    results = rejections({("a", 30): 10})
    both = pd.concat([results, results.assign(parameter="other", p=0.0)])
    assert [one[0].get_ydata()[0] for one in plots.power(both).containers] == [0.5, 1]
    assert [one[0].get_ydata()[0] for one in plots.power(both, "other").containers] == [1]
    results.loc[16:, ["parameter", "estimate", "p"]] = np.nan
    with pytest.warns(pb.InputWarning, match="4 of 20 for 'a' at n = 30"):
        assert plots.power(results).containers[0][0].get_ydata()[0] == 10 / 16


def test_power_refuses():
    results = rejections({("a", 30): 10})
    with pytest.raises(pb.InputError, match="no p-values"):
        plots.power(results.drop(columns="p"))
    for name, value in {"target": 80, "alpha": 5, "level": 95, "parameter": "tset"}.items():
        with pytest.raises(pb.InputError, match=name):
            plots.power(results, **{name: value})


def test_power_marks_the_sample_size():
    results = rejections({("a", 20): 4, ("a", 40): 10, ("a", 80): 18, ("a", 160): 20})
    _, n, lower, upper = pb.sample_size(results, 0.6).iloc[0]
    ax = plots.power(results, target=0.6)
    band, mark = (one.get_paths()[0].vertices[:, 0] for one in ax.collections[-2:])
    assert (set(band), set(mark)) == ({lower, upper}, {n})
    assert ax.get_legend().texts[0].get_text() == f"a: n = {n:.0f} ({lower:.0f} to {upper:.0f})"
