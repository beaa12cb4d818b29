"""Write a report's tables and charts, without ever leaving a half-written set of files."""

import json
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pyge.errors import DataError
from pyge.reports.report import Report

#: Lists what a study wrote, so that the next run can remove what it no longer makes.
MANIFEST = ".pyge-files.json"


@contextmanager
def staged(directory: Path, obsolete: Collection[str] = ()) -> Iterator[Path]:
    """A scratch folder whose files move into `directory` only if the block succeeds.

    Either all of them arrive and the `obsolete` files go, or `directory` stays as it was.
    """
    directory.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".pyge-", dir=directory) as scratch:
        new, old = Path(scratch, "new"), Path(scratch, "old")
        new.mkdir()
        old.mkdir()
        yield new
        names = sorted(file.name for file in new.iterdir())
        for name in names:
            if (directory / name).is_dir():
                raise DataError(f"cannot write {directory / name}: it is a folder")
        replaced = [name for name in sorted({*names, *obsolete}) if (directory / name).is_file()]
        moves = [(directory / name, old / name) for name in replaced]
        _move_all(moves + [(new / name, directory / name) for name in names])


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """On Windows a move fails if its file is open, as last time's workbook often is."""
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))
            source.replace(target)
    except BaseException:
        for source, target in reversed(begun):
            if not source.exists():
                target.replace(source)
        raise


def write_report(report: Report, directory: Path) -> None:
    """Each table as `<key>.csv` at full precision, and each chart as `<key>.png`."""
    with staged(directory) as scratch:
        _write_tables(report, scratch)
        for key, draw in report.charts.items():
            draw().savefig(scratch / f"{key}.png", dpi=150)


def write_study(report: Report, directory: Path, inputs: Collection[Path] = ()) -> None:
    """The tables and charts, with results.xlsx and report.html. No file of `inputs` is replaced."""
    from pyge.reports.charts import save_chart
    from pyge.reports.page import render_page
    from pyge.reports.workbook import write_workbook

    def is_input(name: str) -> bool:
        return (directory / name).exists() and any(map((directory / name).samefile, inputs))

    earlier = [name for name in _written_before(directory) if not is_input(name)]
    with staged(directory, earlier) as scratch:
        _write_tables(report, scratch)
        write_workbook(report, scratch / "results.xlsx")
        drawings = {key: save_chart(draw(), scratch / key) for key, draw in report.charts.items()}
        (scratch / "report.html").write_text(render_page(report, drawings), "utf-8")
        names = sorted(file.name for file in scratch.iterdir())
        for name in filter(is_input, names):
            raise DataError(f"the results would replace {directory / name}: choose another --out")
        (scratch / MANIFEST).write_text(json.dumps({"version": 1, "files": names}), "utf-8")


def _written_before(directory: Path) -> list[str]:
    with suppress(OSError, ValueError, TypeError, KeyError):
        manifest = json.loads((directory / MANIFEST).read_text("utf-8"))
        if manifest["version"] == 1:
            return [name for name in manifest["files"] if Path(name).name == name]
    return []


def _write_tables(report: Report, directory: Path) -> None:
    for key, table in report.tables.items():
        inert = table.rename(index=_inert, columns=_inert)
        inert = inert.rename_axis(index=list(map(_inert, table.index.names)))
        inert = inert.apply(lambda cells: cells.map(_inert) if cells.dtype.kind == "O" else cells)
        inert.to_csv(directory / f"{key}.csv", encoding="utf-8")


def _inert(cell: Any) -> Any:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe comes first."""
    is_live = isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@＝＋－＠"))
    return f"'{cell}" if is_live else cell
