"""Published or independently computed solutions, from the files in `reference/`."""

import csv
from pathlib import Path


def reference(model, variable):
    """{index: value} for one variable. Indices are text, as in the file, and "" for a scalar."""
    with (Path(__file__).parent / "reference" / f"{model}.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["variable"] == variable]
    assert rows, f"{model}.csv has no variable {variable}"
    return {row["index"]: float(row["value"]) for row in rows}


def levels(component):
    """A Pyomo variable or expression in the form that `reference` returns."""

    def text(index):
        parts = index if isinstance(index, tuple) else () if index is None else (index,)
        return ".".join(map(str, parts))

    return {text(index): member() for index, member in component.items()}
