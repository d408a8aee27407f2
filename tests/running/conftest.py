import signal

import pytest


@pytest.fixture(autouse=True)
def ctrl_c_works():
    """A test run that was started in the background would ignore it."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)
