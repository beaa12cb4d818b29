"""`pyge solvers`: each back end, whether it can be used, its version, and how to get it."""

import shutil
import textwrap

from pyge_solvers import UnavailableError
from pyge_solvers.backend import find_backend, installed_backends

_OWN_FIRST = "auto", "slcp", "interior"


def list_solvers() -> None:
    installed = installed_backends()
    names = [name for name in dict.fromkeys([*_OWN_FIRST, *sorted(installed)]) if name in installed]
    width = max(map(len, names), default=0)
    for name in names:
        state, *lines = _describe(name)
        lead = f"{name:{width}}  {state:9}  "
        room = max(shutil.get_terminal_size((100, 24)).columns - len(lead), 40)
        for line in lines:
            for part in textwrap.wrap(line, room, break_long_words=False, break_on_hyphens=False):
                print(lead + part)
                lead = " " * len(lead)


def _describe(name: str) -> list[str]:
    try:
        backend = find_backend(name)
        try:
            return ["available", backend.description, f"version: {backend.version()}"]
        except UnavailableError as error:
            advice = "" if backend.how_to_get in str(error) else backend.how_to_get
            return ["missing", backend.description, str(error), advice]
    except Exception as error:  # one broken plug-in must not hide the other back ends
        return ["broken", f"{type(error).__name__}: {error}"]
