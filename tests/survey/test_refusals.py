import shlex

import numpy as np
import pandas as pd
import pytest

import pybridge as pb
from pybridge._base import message_of
from pybridge._base.messages import R
from pybridge._cli import main

pytestmark = pytest.mark.filterwarnings("ignore::pybridge.PybridgeWarning")


def items(count=3, n=300):
    cells = np.random.default_rng(1).integers(1, 6, (n, count))
    return pd.DataFrame(cells, columns=[f"q{at}" for at in range(count)])


def faulty():
    data, rng = items(), np.random.default_rng(2)
    data["consent"] = 1
    data['it\'s "a=b", sex'] = rng.choice(["Female", "Male, adult", "Prefer not to say"], 300)
    data["region"] = rng.choice(["North", "East", "South"], 300)
    data["coded"] = rng.choice([1, 2, 3, 99], 300)
    data["worded"] = rng.choice(["1", "2", "3", "4", "Don't know"], 300)
    data["employed"] = rng.integers(0, 2, 300)
    data["boss"] = data.q0.where(data.employed == 1).sample(frac=1, random_state=1).to_numpy()
    data["boss"] = data.boss.where(data.employed == 1)
    return data


def test_one_refusal_names_all_and_its_arguments_pass():
    with pytest.raises(pb.InputError, match="synthesize") as caught:
        pb.fit(faulty(), exclude="q2", missing={"q1": [5]})
    text, line = str(caught.value).rsplit("\n", 1)
    for part in ["consent", "sex", "region", "coded", "worded", "'employed' and 'boss'"]:
        assert part in text
    model = pb.fit(faulty(), **eval(f"dict({line})")).model
    assert set(faulty()) - set(model.names) == {"q2", "consent", "region", "boss"}
    assert model.sample(500, rng=1).q1.max() == 4
    assert 'exclude = c("q2", "consent", "region", "boss"), missing = list(' in R.render(
        message_of(caught.value)
    )


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as caught:
        main(["fit", *map(str, arguments)])
    return caught.value.code, capsys.readouterr().err


def test_the_flags_pass(tmp_path, capsys):
    faulty().to_csv(path := tmp_path / "a.csv", index=False)
    status, said = run(capsys, path)
    assert status == 1
    assert "'worded'" in said
    assert "'consent'" in said
    assert run(capsys, path, *shlex.split(said.splitlines()[-1]))[0] == 0


def test_reading_names_every_column(tmp_path):
    data = faulty().assign(other=["1", "2", "x"] * 100)
    data.to_csv(path := tmp_path / "a.csv", index=False)
    with pytest.raises(pb.InputError) as caught:
        pb.read_data(path)
    read = pb.read_data(path, **eval(f"dict({str(caught.value).splitlines()[-1]})"))
    assert "other" not in read
    assert read.worded.max() == 4


def test_an_order_with_commas_and_advice_on_weights(tmp_path, capsys):
    bands = ["$0 - $24,999", "$25,000 - $49,999", "$50,000+"]
    data = items().assign(income=bands * 100, weight=np.linspace(0.5, 2, 300))
    data.to_csv(path := tmp_path / "a.csv", index=False)
    order, saved = "income=" + ",".join(bands[::-1]), tmp_path / "m.json"
    status, said = run(capsys, path, "--order", order, "-o", saved)
    assert status == 0
    assert "--weights weight" in said
    assert "--columns" not in said
    assert list(pb.load(saved).sample(5, rng=1).income.cat.categories) == bands[::-1]


@pytest.mark.parametrize("code", [-1, 0])
def test_one_warning_for_a_code_in_many_items(code):
    data = items(32)
    data.iloc[:2] = code
    with pytest.warns(pb.InputWarning, match=f"also has {code},.*'q31'") as caught:
        pb.association(data)
    assert len(caught) == 1


def test_a_nominal_column_is_pointed_out():
    regions = ["North", "East", "South"]
    data = items().assign(region=pd.Categorical(regions * 100, regions, ordered=True))
    data.attrs["nominal"] = ["region", "q0"]
    with pytest.warns(pb.InputWarning, match="calls 'region' nominal"):
        pb.fit(data)
