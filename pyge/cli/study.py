"""`pyge run scenario.toml`."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from pyge.cli.printing import print_report
from pyge.progress import task
from pyge.reports.files import write_study
from pyge.reports.numbers import format_column
from pyge.study.running import run_scenario

#: Tables that only the files need.
DETAILS = {"shocks", "draws", "balancing", "commodities", "run"}


def run_study(path: Path, solver: str | None, out: Path | None) -> None:
    with task(path.name):
        report, inputs = run_scenario(path, solver)
        if out is not None:
            write_study(report, out, inputs)
    tables = {key: _rounded(table) for key, table in report.tables.items() if key not in DETAILS}
    where = f"Wrote {out / 'report.html'}, with a workbook and CSV files beside it." if out else ""
    notes = [*report.notes, where or "With --out DIR, pyge writes the full report."]
    print_report(replace(report, tables=tables, notes=notes))


def _rounded(table: pd.DataFrame) -> pd.DataFrame:
    """Numbers as the page shows them, and no long names, which would not fit a terminal."""

    def aligned(cells: pd.Series) -> list[str]:
        texts = format_column(cells)
        width = max(map(len, [str(cells.name), *texts])) if cells.dtype.kind in "fi" else 0
        return [text.rjust(width) for text in texts]

    columns = {name: aligned(cells) for name, cells in table.items()}
    if "name" in table and table["name"].dtype.kind == "O":
        del columns["name"]
    return pd.DataFrame(columns, table.index)
