import pytest

from pybridge.compat._session import Session, using
from pybridge.compat._stream import Twister


@pytest.fixture(autouse=True)
def own_session():
    """set_seed's options last, so each test has a session to itself."""
    with using(Session(Twister(), print)):
        yield
