import pytest

from pyge.mcp.solve import Settings
from pyge.mcp.system import Compiled


@pytest.fixture
def compilations(monkeypatch):
    """A list that grows by one whenever a model is compiled."""
    calls, original = [], Compiled.__init__

    def counted(self, *arguments):
        calls.append(self)
        original(self, *arguments)

    monkeypatch.setattr(Compiled, "__init__", counted)
    return calls


@pytest.fixture
def interrupt(monkeypatch):
    """`interrupt(n)` makes the n-th solve from now end in Ctrl-C."""
    original = Settings.find

    def arm(count):
        calls = iter(range(count - 1))

        def find(*arguments):
            if next(calls, None) is None:
                raise KeyboardInterrupt
            return original(*arguments)

        monkeypatch.setattr(Settings, "find", find)

    return arm
