"""The comparison cases, each with its peer's recorded answer and pybridge's result."""

from functools import cache
from unittest import mock

from comparisons import record
from comparisons.cases import cases
from pybridge.rbridge import _recording
from pybridge.rbridge._calls import Call
from pybridge.rbridge._judge import judge

RECORDINGS = {path.stem: _recording.read(path) for path in sorted(record.FOLDER.glob("*.json"))}
CASES = {stem: cases(*stem.split("-", 1)) for stem in RECORDINGS}


@cache
def recorded(stem, name):
    """The call, the peer's version and its outcome."""
    call, answer = RECORDINGS[stem].find(CASES[stem][name])
    return call, answer.version, answer.outcome


@cache
def judged(stem, name):
    """The comparison with the recording, and pybridge's raw result, from a single run.

    The raw result is the function's value and the stream's next uniform, or None after an error.
    """
    results, convert = [None], Call.ours

    def keep(call, value, following, version):
        results.append((value, following))
        return convert(call, value, following, version)

    with mock.patch.object(Call, "ours", keep):
        return judge(*recorded(stem, name)), results[-1]
