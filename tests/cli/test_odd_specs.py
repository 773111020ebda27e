from pathlib import Path

import pytest


def spec(variable, top="target = 0.2"):
    text = f"{top}\n[variables.a]\n{variable}\n[variables.b]\ncounts = [1, 1]\n"
    Path("s.toml").write_text(text, encoding="utf-8")
    return "s.toml"


@pytest.mark.parametrize("label", ["NA", "n/a", "null", "."])
def test_a_label_that_reads_as_a_gap_gets_a_warning(run, label):
    source = spec(f'counts = [1, 1]\nlabels = ["{label}", "EU"]')
    assert run("simulate", source, "-n", 9, "-o", "o.csv").err.count(f"{label!r} in 'a'") == 1


def test_so_does_a_covariates_level(run):
    source = spec('counts = [1, 1]\n[covariates]\nregion = ["NA", "EU"]')
    assert "'NA' in 'region'" in run("simulate", source, "-n", 8, "-o", "o.csv").err


@pytest.mark.parametrize(
    "given",
    [
        '"poisson", mu=1e11',
        '"poisson", mu=1e300',
        '"poisson", mu=3, loc=1e18',
        '"binom", n=1e15, p=0.5',
        '"nbinom", n=1e12, p=0.5',
        '"geom", p=1e-15',
        '"skellam", mu1=1e12, mu2=1e12',
        '"skellam", mu1=1e10, mu2=1e10',
        '"betabinom", n=1e11, a=2, b=2',
        '"randint", low=0, high=1e15',
    ],
)
def test_a_vast_distribution_is_refused(run, given):
    result = run("simulate", spec(f"distribution = {{name={given}}}"), "-n", 5)
    assert result.code == 1
    assert "limit of 500,000" in result.err or "too large" in result.err


@pytest.mark.parametrize(
    "target", ["[" * 5000 + "]" * 5000, "[" * 99 + "]" * 99, "{a=" * 999 + "1" + "}" * 999], ids=len
)
def test_deep_nesting_is_refused(run, target):
    result = run("simulate", spec("counts = [1, 1]", f"target = {target}"), "-n", 5)
    assert "nested too deeply" in result.err


def test_letters_that_no_font_has_get_one_warning(run):
    pytest.importorskip("matplotlib.pyplot")  # Its import may warn too.
    source = spec('counts = [1, 1]\nlabels = ["不满意\u0378", "满意\u0379"]')
    result = run("simulate", source, "-n", 9, "-o", "o.csv", "--plot", "p.png")
    assert result.err.count("warning") == 1
    assert "no installed font" in result.err
