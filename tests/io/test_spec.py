from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import pybridge as pb
from pybridge._io.spec import read_spec

RELEASED = Path(__file__).parents[1] / "data" / "released"
VARIABLES = "\n[variables]\na = [0.5, 0.5]\nb = [0.3, 0.7]\nc = [0.2, 0.5, 0.3]\n"
TARGET = [[1, 0.1, -0.2], [0.1, 1, 0.3], [-0.2, 0.3, 1]]
BARE = "1,0.1,-0.2\n0.1,1,0.3\n-0.2,0.3,1\n"
NAMED = ",c,a,b\nb,0.3,0.1,1\nc,1,-0.2,0.3\na,-0.2,1,0.1\n"


@pytest.fixture
def model(tmp_path):
    def from_content(spec, matrix=""):
        for name, content in {"s.toml": spec, "m.csv": matrix}.items():
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_spec(tmp_path / "s.toml").model()

    return from_content


def test_the_released_spec_with_every_key_keeps_its_meaning():
    spec = read_spec(RELEASED / "v1" / "spec.toml")
    margins = {
        "mood": pb.Margin([0.2, 0.5, 0.3], [0, 1, 5], ["low", "mid", "high"]),
        "grade": pb.Margin.from_cumulative([0.25, 0.75]),
        "smoker": pb.Margin.from_counts([70, 30]),
        "rating": pb.Margin.cub(5, 0.4, 0.8),
        "visits": pb.Margin.from_distribution(stats.poisson(3), tail=1e-6),
    }
    assert spec.model() == pb.calibrate(margins, 0.2, measure="spearman", family="t", df=5)
    assert (spec.n, spec.seed, spec.unreachable) == (100, 7, "nearest")


MATRICES = {
    "bare": BARE,
    "named": NAMED,
    "header only": "a,b,c\n" + BARE,
    "corner named": "item" + NAMED,
    "write.table": NAMED[1:].replace(",", " "),
    "write.csv without names": '"","V1","V2","V3"\n"1",1,0.1,-0.2\n"2",0.1,1,0.3\n"3",-0.2,0.3,1\n',
    "pandas without names": "0,1,2\n" + BARE,
    "lower triangle": "1\n0.1,1\n-0.2,0.3,1\n",
    "named lower triangle": ",a,b,c\na,1,,\nb,0.1,1,\nc,-0.2,0.3,1\n",
    "NA triangle": "1,NA,NA\n0.1,1,NA\n-0.2,0.3,1\n",
    "blank diagonal": ",a,b,c\na,,,\nb,0.1,,\nc,-0.2,0.3,\n",
    "numbered": "Variable,1,2,3\n1,1,0.1,-0.2\n2,0.1,1,0.3\n3,-0.2,0.3,1\n",
    "upper triangle": "1,0.1,-0.2\n,1,0.3\n,,1\n",
    "european": NAMED.replace(",", ";")
    .replace(".", ",")
    .replace(";1;", ";1,000;")
    .encode("utf-8-sig"),
    "title": "Correlations\n\n" + NAMED.upper().replace(",", " , ") + ",,,\n",
    "utf-16": NAMED.replace(",", "\t").replace("-", "\u2212").encode("utf-16"),
}


@pytest.mark.parametrize("matrix", MATRICES.values(), ids=MATRICES)
def test_target_files(model, matrix):
    np.testing.assert_array_equal(model('target = "m.csv"' + VARIABLES, matrix).target, TARGET)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_specs_as_editors_save_them(model, encoding):
    text = 'measure = " Spearman"\ntarget\xa0= 0.2' + VARIABLES
    assert model(text.replace("\n", "\r\n").encode(encoding)).measure == "spearman"


def test_a_parameter_joins(model):
    assert model("parameter = 0.4" + VARIABLES).parameter.iloc[0, 1] == 0.4


@pytest.mark.parametrize(
    ("spec", "matrix", "message"),
    [
        ("targett = 0.2" + VARIABLES, "", "unknown key 'targett'. Did you mean 'target'"),
        ("target = 0,2" + VARIABLES, "", "not valid TOML.*line 1"),
        ('target = "0.2"' + VARIABLES, "", "without quotes"),
        (VARIABLES, "", "either a target or a parameter"),
        ("target = 0.2", "", "no variables"),
        ("version = 2", "", "Upgrade"),
        ("[variables.a]\ncounts = [1, 2]\ntarget = 0.2", "", "move 'target' above"),
        ("[variables.a]\ncount = [1, 2]", "", "variable 'a': unknown key 'count'"),
        ("[variables.a]\ncub = {m = 5}", "", "'m', 'pi' and 'xi'"),
        ("[variables.a]\ndistribution = {name = 'poison', mu = 1}", "", "Did you mean 'poisson'"),
        ('target = "none.csv"' + VARIABLES, "", "cannot read"),
        ('target = "m.csv"' + VARIABLES, NAMED.replace("c", "d"), "lacks 'c' and has 'd'"),
        ('target = "m.csv"' + VARIABLES, BARE.replace("0.3", "0.3*"), "line 2 has '0.3\\*'"),
        ('target = "m.csv"' + VARIABLES, NAMED + "d,1,1,1\ne,1,1,1\n", "5 rows and 4 columns"),
    ],
)
def test_bad_specs(model, spec, matrix, message):
    with pytest.raises(pb.InputError, match=message):
        model(spec, matrix)
