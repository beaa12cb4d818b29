"""Write a report's tables and charts, without ever leaving a half-written file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from pyge.reports.report import Report


@contextmanager
def staged(directory: Path) -> Iterator[Path]:
    """A scratch folder whose files move into `directory` only if the block succeeds."""
    directory.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".pyge-", dir=directory) as scratch:
        yield Path(scratch)
        for file in sorted(Path(scratch).iterdir()):
            file.replace(directory / file.name)


def write_report(report: Report, directory: Path) -> None:
    """Each table as `<key>.csv` at full precision, and each chart as `<key>.png`."""
    with staged(directory) as scratch:
        for key, table in report.tables.items():
            table.to_csv(scratch / f"{key}.csv", encoding="utf-8")
        for key, draw in report.charts.items():
            draw().savefig(scratch / f"{key}.png", dpi=150)
