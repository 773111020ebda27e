import os

import pytest


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call():
    """Let tests share idle workers, which are replaced whenever the environment changes."""
    os.environ.pop("PYTEST_CURRENT_TEST", None)
