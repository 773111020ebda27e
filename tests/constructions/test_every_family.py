"""One suite that every family inherits."""

import pickle
from functools import cache

import numpy as np
import pytest

import pybridge as pb
from pybridge._constructions import NAMES
from tests.oracles import MEASURES, chi_squared_p, counts_of, hard_margin, measure_of

MARGINS = {
    "a": pb.Margin([0.3, 0, 0.25, 0.15, 0.3], values=[0, 1, 2, 5, 9]),
    "b": pb.Margin([0.35, 0.2, 0.45], labels=["low", "mid", "high"]),
}


@cache
def hard_cases(measure):
    """Sixty pairs of margins, with targets on, beside and between their bounds."""
    rng, cases = np.random.default_rng(MEASURES.index(measure)), []
    for _ in range(60):
        first = hard_margin(rng)
        margins = [first, [hard_margin(rng), first, first[::-1]][rng.choice([0, 0, 0, 1, 2])]]
        low, high = (side.iloc[0, 1] for side in pb.bounds(margins, measure=measure))
        gap = (high - low) * 10 ** -rng.uniform(2, 13)
        target = rng.choice([low, high, low + gap, high - gap, 0, *rng.uniform(low, high, 3)])
        cases.append((list(map(pb.Margin, margins)), target))
    return cases


@cache
def usual_model(suite):
    """The model that the tests of one family share."""
    return suite().calibrate()


class FarlieGumbelMorgenstern:
    parameter_range = (-1, 1)

    def cdf(self, u, v, theta):
        return u * v * (1 + theta * (1 - u) * (1 - v))


class EveryFamily:
    family = None
    df = None
    measures = MEASURES
    targets = (-0.15, 0.0, 0.15)

    def calibrate(self, margins=MARGINS, target=0.15, measure="pearson"):
        return pb.calibrate(margins, target, measure=measure, family=self.family, df=self.df)

    def test_the_table_has_the_margins_and_the_target(self):
        a, b = MARGINS.values()
        for measure in self.measures:
            for target in self.targets:
                table = self.calibrate(MARGINS, target, measure).table()
                assert table.min() >= 0
                np.testing.assert_allclose(table.sum(1), a.probabilities, rtol=0, atol=1e-11)
                np.testing.assert_allclose(table.sum(0), b.probabilities, rtol=0, atol=1e-11)
                assert abs(measure_of(table, measure, a.values, b.values) - target) < 1e-9

    @pytest.mark.parametrize("measure", MEASURES)
    def test_every_association_is_that_of_the_table(self, measure):
        model = usual_model(type(self))
        expected = measure_of(model.table(), measure, *(m.values for m in MARGINS.values()))
        assert abs(model.association(measure).loc["b", "a"] - expected) < 1e-12

    def test_tables_follow_the_order_asked_for(self):
        model = usual_model(type(self))
        np.testing.assert_allclose(model.table("b", "a"), model.table(0, 1).T, rtol=0, atol=1e-15)
        np.testing.assert_array_equal(model.table("b"), MARGINS["b"].probabilities)

    def test_samples_pass_a_chi_squared_test(self):
        model = usual_model(type(self))
        counts = counts_of(model.sample(200_000, rng=1), model)
        assert chi_squared_p(counts, model.table()) > 0.001
        assert chi_squared_p(counts, self.calibrate(target=0.13).table()) < 0.001

    def test_a_longer_sample_begins_with_the_shorter(self):
        model = usual_model(type(self))
        assert model.sample(70_000, rng=3).head(33_001).equals(model.sample(33_001, rng=3))

    def test_saving_changes_nothing(self, tmp_path):
        model = usual_model(type(self))
        model.save(tmp_path / "model.json")
        for again in (pb.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(model))):
            assert again == model
            np.testing.assert_array_equal(again.table(), model.table())
            assert again.sample(500, rng=2).equals(model.sample(500, rng=2))

    def test_a_target_beyond_the_bounds_is_refused(self):
        with pytest.raises(pb.InfeasibleError, match="'X1' and 'X2'.*-0.6547 to 0.6547"):
            self.calibrate([[0.5, 0.5], [0.7, 0.3]], 0.9)

    def test_the_repr_names_the_family_and_the_association(self):
        model = usual_model(type(self))
        assert model.family in repr(model)
        assert "0.15" in repr(model)


class Joinable(EveryFamily):
    def test_join_undoes_calibrate(self):
        model = usual_model(type(self))
        again = pb.join(MARGINS, model.parameter, family=self.family, df=self.df)
        np.testing.assert_allclose(again.table(), model.table(), rtol=0, atol=1e-15)


class Comprehensive(Joinable):
    """Families that span the whole range from countergraduation to cograduation."""

    targets = (-0.7, -1e-7, 0.0, 1e-7, 0.3, 0.7)

    def test_the_bound_gives_the_countergraduation_table(self):
        table = self.calibrate([[0.8, 0.2], [0.4, 0.6]], -np.sqrt(0.375)).table()
        assert table[1, 1] == 0
        np.testing.assert_allclose(table, [[0.2, 0.6], [0.2, 0]], rtol=0, atol=1e-15)

    @pytest.mark.parametrize("measure", MEASURES)
    def test_any_feasible_target_is_met(self, measure):
        for margins, target in hard_cases(measure):
            table = self.calibrate(margins, target, measure).table()
            assert abs(measure_of(table, measure) - target) < 1e-9
            np.testing.assert_allclose(table.sum(1), margins[0].probabilities, rtol=1e-7)

    @pytest.mark.parametrize("gap", [1e-6, 1e-7, 1e-8, 3e-9])
    def test_targets_beside_one_survive_saving(self, gap, tmp_path):
        self.calibrate([[0.2, 0.5, 0.3]] * 2, 1 - gap).save(tmp_path / "model.json")
        table = pb.load(tmp_path / "model.json").table()
        assert abs(measure_of(table, "pearson") - (1 - gap)) < 1e-11

    @pytest.mark.parametrize("measure", MEASURES)
    def test_200_categories(self, measure):
        margins = [np.full(200, 1 / 200), np.arange(1, 201) / 20100]
        assert abs(measure_of(self.calibrate(margins, 0.6, measure).table(), measure) - 0.6) < 1e-9


class TestGaussian(Comprehensive):
    family = "gaussian"


class TestT(Comprehensive):
    family, df = "t", 3.7


class TestHeavyT(Comprehensive):
    family, df = "t", 0.4


class TestFrank(Comprehensive):
    family = "frank"


class TestPlackett(Comprehensive):
    family = "plackett"


class TestClayton(Comprehensive):
    family = "clayton"


class TestGumbel(Comprehensive):
    family = "gumbel"


class TestFrechet(Comprehensive):
    family = "frechet"


class TestNelsen(Comprehensive):
    family = "nelsen"


class TestBinaryConversion(Joinable):
    family, measures = "binary_conversion", ("pearson",)


class TestMaxEntropy(EveryFamily):
    family, measures = "max_entropy", ("pearson", "spearman")


class TestClaytonFactor(EveryFamily):
    family, targets = "clayton_factor", (-0.7, -1e-7, 0.0, 0.3, 0.7)


class TestGumbelFactor(TestClaytonFactor):
    family = "gumbel_factor"


class TestFrankFactor(TestClaytonFactor):
    family = "frank_factor"


class TestPlackettFactor(TestClaytonFactor):
    family = "plackett_factor"


class TestFactorWithLoadings(Joinable):
    family = pb.Factor("gumbel", {"b": -0.4, "a": 0.6})

    def calibrate(self, margins=MARGINS, target=0.15, measure="pearson"):
        family = self.family if margins is MARGINS else pb.Factor("gumbel", [0.6, -0.4])
        return pb.calibrate(margins, target, measure=measure, family=family)


class TestUsersCopula(Joinable):
    family = FarlieGumbelMorgenstern()


class TestCopulasObject(Comprehensive):
    @property
    def family(self):
        return pytest.importorskip("copulas.bivariate").Frank()


def test_every_family_inherits_the_suite():
    suites = [one for one in globals().values() if isinstance(one, type)]
    tested = {one.family for one in suites if isinstance(getattr(one, "family", None), str)}
    assert tested == set(NAMES) - {"mean_mapping"}
