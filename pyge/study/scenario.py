"""Read a scenario file."""

import codecs
import tomllib
from dataclasses import dataclass
from pathlib import Path

from pyge.errors import DataError
from pyge.study.keys import Table

VERSION = 1
SETTINGS = ("version", "title", "model", "solver", "numeraire", "outcomes", "prices", "allow_leaks")
SECTIONS = ("data", "accounts", "elasticities", "closure", "shocks", "groups", "sensitivity")


@dataclass
class Scenario:
    path: Path
    top: Table

    def beside(self, name: str) -> Path:
        """Files are named relative to the scenario, wherever it is run from."""
        return self.path.parent / Path(name).expanduser()


def read_scenario(path: Path) -> Scenario:
    try:
        top = Table(tomllib.loads(_text(path.read_bytes())))
    except OSError as error:
        raise DataError(f"cannot read it: {error.strerror}") from None
    except UnicodeError:
        raise DataError("this is not Unicode text: save it as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise DataError(f"this is not valid TOML: {error}") from None
    if (version := top.get("version", int, VERSION)) != VERSION:
        raise DataError(f"version: this pyge reads version {VERSION}, not {version}")
    top.allow(*SETTINGS, *SECTIONS)
    if "version" not in top.entries:
        raise DataError(f"version is missing: begin the file with version = {VERSION}")
    return Scenario(path, top)


def _text(content: bytes) -> str:
    """Windows' editors and shells add byte-order marks, and some write UTF-16."""
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = content.decode("utf-16" if is_wide else "utf-8-sig")
    return text.replace("\r\n", "\n").replace("\r", "\n")
