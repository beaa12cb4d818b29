"""`pyge new`."""

import shlex
from pathlib import Path

from pyge.cli.printing import print_report
from pyge.errors import DataError, listed
from pyge.reports.report import Report
from pyge.study.starting import start_study


def create_study(directory: Path, sam: Path | None, sheet: str | None) -> None:
    study = start_study(directory, sam, sheet)
    roles = [f"  {role:16}{listed(accounts, most=6)}" for role, accounts in study.accounts.items()]
    guesses = "\n".join([f"Wrote {study.scenario}. Check the roles that were guessed:", *roles])
    notes = [study.balancing] if study.balancing else []
    if not study.obstacle:
        notes.append(f"Next: pyge run {shlex.quote(study.scenario.as_posix())} --out results")
    print_report(Report(guesses, {}, notes))
    if study.obstacle:
        raise DataError(f"edit {study.scenario} before you run it: {study.obstacle}")
