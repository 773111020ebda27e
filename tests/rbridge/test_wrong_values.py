"""No wrong value of ours passes: each field of each result is spoilt, over all recorded cases."""

import math
import sys
from collections import Counter
from dataclasses import replace
from functools import wraps

import numpy as np
import pandas as pd
import pytest

import pybridge as pb
from pybridge import rbridge
from pybridge._estimation.inference.results import Estimates
from pybridge.compat import RList
from pybridge.compat._results import Checked, CheckedList
from pybridge.rbridge import _calls, _tolerances
from pybridge.rbridge._calls import Call, Outcome
from pybridge.rbridge._judge import Standard, judge
from pybridge.rbridge._request import SAMPLERS
from tests.rbridge.recorded import CASES, RECORDINGS, judged, recorded


def resolution(call, field):
    """The least error that must be noticed. It is above 1e-6 only where R is no more exact."""
    given = call.arguments
    if call.function == "estcontord":
        return {"df": 2.0, "se.df": 2.0}.get(field, 0.02)
    if call.function == "contord" and field == "pij" and len(given["marginal"]) > 2:
        return 0.003
    if call.function == "contord" and not given.get("integerdf", True):
        return 3e-4
    if call.function == "simul_commonprob":
        return 0.02 if "method" in given else 3e-6
    if call.function.startswith("logL"):
        return 0.3
    if (call.function, field) == ("minmax_ordcorr", "0"):
        return 0.005
    if (call.function, field) == ("ordcont", "SigmaC"):
        return 1e-5
    coarse = ("p_rect_t", "pmvt_alt", "polychoric", "fit_table", "fit_cub")
    return 5e-4 if call.function in coarse else 1e-6


def changed(array, at, value):
    array = array.copy()
    array[at] = value
    return array


def impossible(x):
    """Wrong under any tolerance."""
    yield "one entry short", x[..., :-1]
    yield "one row more", np.concatenate([x, x[:1]])
    yield "one axis more", x[None]
    if len(at := np.argwhere(~np.isnan(x))):
        yield "NaN", changed(x, tuple(at[len(at) // 2]), np.nan)
        yield "infinity", changed(x, tuple(at[-1]), np.inf)


def off_support(x):
    yield "every value 999", np.full_like(x, 999)
    yield "a row of 999s", changed(x, len(x) // 2, 999)
    yield "between two categories", changed(x, (-1, -1), x[-1, -1] + 0.013)
    yield "shifted", x + 0.013


def wrong_numbers(x, least):
    scale = 1 + 1.5 * least / max(np.abs(np.nan_to_num(x)).max(), least)
    spoilt = {
        "shifted up": x + 1.5 * least,
        "shifted down": x - 1.5 * least,
        "scaled": x * scale,
        "negated": -x,
        "reversed": np.flip(x),
        "columns rotated": np.roll(x, 1, axis=-1),
        "zero": np.zeros_like(x),
        "constant": np.full_like(x, 7),
        "one row": changed(x, -1, x[-1] + 1.5 * least),
    }
    for at in {0, 1 % x.size, x.size // 2}:
        where = np.unravel_index(at, x.shape)
        spoilt[f"entry {at}"] = changed(x, where, x[where] + 1.5 * least)
    for name, one in spoilt.items():
        if (np.abs(one - x) > least).any() or (np.isnan(one) != np.isnan(x)).any():
            yield name, one


def wrong_rows(x, call):
    """Every value stays on the support, unless columns change places."""
    first, rng = x[:, 0], np.random.default_rng(0)
    spoilt = {
        "constant": np.tile(x[0], (len(x), 1)),
        "sorted": x[np.argsort(first)],
        "a category lost": changed(x, (first == first.max(), 0), first.min()),
        "columns swapped": x[:, [1, 0, *range(2, x.shape[1])]],
        "columns rotated": np.roll(x, 1, axis=1),
        "associations lost": rng.permuted(x, axis=0),
    }
    if call.function not in ("rmvord_b", "rmvord_mc"):  # Those promise only a distribution.
        other = first.max() if first[0] == first.min() else first.min()
        spoilt["one entry"] = changed(x, (0, 0), other)
        spoilt["one row"] = changed(x, 0, x[-1])
        spoilt["reversed"] = x[::-1]
    return [(name, one) for name, one in spoilt.items() if not np.array_equal(one, x)]


def fields(value, name=""):
    """Each array of a result by name, and a function that puts another in its place."""
    if isinstance(value, Estimates):
        value = pb.compat.RList([value.params, value.se, value.loglik], ["params", "se", "loglik"])
    if not isinstance(value, list | tuple) or (
        all(np.isscalar(one) for one in value) and (not isinstance(value, RList))
    ):
        yield name, np.atleast_1d(np.asarray(value, float)), lambda new: like(value, new)
        return
    for at, item in enumerate(value):
        own = value.names[at] if getattr(value, "names", ()) else f"{name} {at}".strip()
        for inner, array, put in fields(item, own):
            yield (
                inner,
                array,
                lambda new, at=at, put=put: like(value, [*value[:at], put(new), *value[at + 1 :]]),
            )


def like(value, new):
    if isinstance(value, RList):
        new = type(value)(new, value.names)
        new.__dict__.update(value.__dict__)
    elif isinstance(value, pd.DataFrame) and new.shape == value.shape:
        new = pd.DataFrame(new, columns=value.columns)
    elif isinstance(value, Checked):
        new = new.view(type("WithMessage", (np.ndarray,), {"message": value.message}))
    return new


def wrong_wholes(value):
    """Faults in what holds the arrays."""
    if isinstance(value, RList):
        names = value.names
        yield (
            "an item less",
            like(value, value[:-1]) if not names else RList(value[:-1], names[:-1]),
        )
        yield "an item more", RList([*value, 1.0], names and [*names, "more"])
        if len(value) > 1 and not isinstance(value, CheckedList):
            yield "items in another order", RList(value[::-1], names[::-1])
    if isinstance(value, CheckedList):
        other = like(value, value)
        other.feasible = not value.feasible
        yield "the other verdict", other
    if isinstance(value, Checked):
        other = Checked(value)
        other.message = [] if value.message else ["A fault."]
        yield "the other message", other


def spoilt_results(call, value):
    """Each with its name, and whether it must fail even under an infinite tolerance."""
    for field, x, put in fields(value):
        gross, subtle = list(impossible(x)), []
        if call.function in SAMPLERS:
            gross += off_support(x)
            subtle += wrong_rows(x, call)
        else:
            subtle += wrong_numbers(x, resolution(call, field))
        for always, group in ((True, gross), (False, subtle)):
            for how, new in group:
                yield f"{field}: {how}", put(new), always
    for how, new in wrong_wholes(value):
        yield how, new, False
    if call.function == "rmvbin" and isinstance(value, pd.DataFrame):
        yield "other names", value.set_axis(value.columns[::-1], axis=1), True


@pytest.mark.parametrize("function", _calls.FUNCTIONS)
def test_every_spoilt_field_fails(function):
    passed, tried = [], Counter()
    for stem, name in [(stem, name) for stem, own in CASES.items() for name in own]:
        if CASES[stem][name].function != function:
            continue
        call, version, theirs = recorded(stem, name)
        if (result := judged(stem, name)[1]) is None:
            continue
        value, following = result
        usual, lax = Standard(call, theirs), Standard(call, theirs, math.inf)
        right = call.ours(value, following, version)
        assert "mismatch" not in (usual.rule(right)[0], lax.rule(right)[0]), name
        wrong = [
            (how, call.ours(new, following, version), always)
            for how, new, always in spoilt_results(call, value)
        ]
        wrong.append(("a refusal", Outcome(error="no such distribution"), True))
        if function in SAMPLERS and function not in ("rmvord_b", "rmvord_mc"):
            wrong.append(("the stream", call.ours(value, 1 - following, version), True))
        for how, ours, always in wrong:
            tried[name] += 1
            if (lax if always else usual).rule(ours)[0] != "mismatch":
                passed.append(f"{stem} {name} {how}")
    assert not passed, "\n".join(passed)
    assert min(tried.values()) >= 8


@pytest.mark.parametrize("tolerance", [None, math.inf])
@pytest.mark.parametrize(
    ("stem", "name", "spoil"),
    [
        ("GenOrd-2.1.0", "ordcont-wrong-rare-coins", lambda x: like(x, [x[0], x[1] + 7, *x[2:]])),
        ("GenOrd-2.1.0", "contord-direct-3", lambda x: x + 7),
        ("GenOrd-1.4.0", "ordsample-wrong-fair-coins-sample", lambda x: np.full(x.shape, 999)),
        ("orddata-0.1", "rmvord_b-conversion-4", lambda x: changed(x * 1.0, 0, 999)),
        ("GenOrd-2.1.0", "ordsample-sample-3", lambda x: changed(x * 1.0, (0, 0), np.nan)),
    ],
)
def test_through_the_public_entry_point(stem, name, spoil, tolerance, monkeypatch):
    call = CASES[stem][name]
    options = {"peer": call.peer, "seed": call.seed, "replay": RECORDINGS[stem].name}
    rbridge.assert_matches(call.function, **call.arguments, **options, tolerance=tolerance)
    right = _calls.FUNCTIONS[call.function]
    monkeypatch.setitem(
        _calls.FUNCTIONS, call.function, wraps(right)(lambda **given: spoil(right(**given)))
    )
    with pytest.raises(AssertionError, match="mismatch"):
        rbridge.assert_matches(call.function, **call.arguments, **options, tolerance=tolerance)


def test_no_tolerance_comes_from_our_mathematics():
    found = [recorded(stem, name) for stem, own in CASES.items() for name in list(own)[::3]]
    entered = set()
    sys.setprofile(lambda frame, *_: entered.add(frame.f_globals.get("__name__", "")))
    try:
        for call, _, theirs in found:
            Standard(replace(call), theirs).rule(Outcome({"value": np.zeros(1)}))
    finally:
        sys.setprofile(None)
    parts = {part for name in entered if name.startswith("pybridge.") for part in name.split(".")}
    assert "_tolerances" in parts
    assert not parts & {"_constructions", "_copulas", "_estimation", "_model", "genord", "orddata"}


@pytest.mark.parametrize("df", [math.inf, 3, 0.7])
@pytest.mark.parametrize(("rho", "slack"), [(0.0, 1e-6), (-0.6, 1e-3), (0.95, 1e-8), (0.5, 0.02)])
def test_the_latent_tolerance_moves_the_correlation_by_the_slack(rho, slack, df):
    given = {"marginal": [[0.1, 0.6], [0.3]], "support": [[0, 1, 5], [2, 3]], "df": df}
    latent = np.array([[1, rho], [rho, 1]])
    request = Call("contord", given | {"Sigma": latent}, "GenOrd").request
    step = _tolerances._on_latent_scale(request, latent, slack)[0, 1] - 1e-9
    low, middle, high = (
        pb.compat.genord.contord(**given, Sigma=[[1, r], [r, 1]])[0, 1]
        for r in (rho - step, rho, rho + step)
    )
    assert slack <= min(high - middle, middle - low) <= 1.02 * slack


@pytest.mark.parametrize("n", [1, 2, 30, 2000])
def test_right_samples_raise_no_false_alarm(n):
    """Another seed's sample stands for the peer's. The categories are rare, the samples small."""
    probs = [[0.99, 0.01], [0.002, 0.5, 0.498], [0.97, 0.02, 0.01]]
    call = Call("rmvord_mc", {"n": n, "probs": probs, "Cor": 0.95 * np.eye(3) + 0.05}, "orddata")
    rows = replace(call, arguments=call.arguments | {"n": 600 * n}).run("").fields["rows"]
    for first, second in rows.reshape(300, 2, n, 3):
        standard = Standard(call, call.theirs(first, np.zeros(1), ""))
        assert standard.rule(call.ours(second, np.zeros(1), ""))[0] == "match"


def test_a_verdict_against_the_peer_needs_evidence():
    for name in ("ordcont-wrong-fair-coins", "ordcont-wrong-rare-coins"):
        call, version, theirs = recorded("GenOrd-2.1.0", name)
        assert judge(call, version, replace(theirs, witness={})).verdict == "mismatch"
    refusal, miss = Outcome(error="out of reach"), {"maxerr": theirs.witness["maxerr"]}
    for witness, verdict in ((miss, "mismatch"), (miss | {"unreachable": 1}, "peer_wrong")):
        assert Standard(call, replace(theirs, witness=witness)).rule(refusal)[0] == verdict
