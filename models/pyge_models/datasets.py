"""The data files that ship with the models, and published figures beside computed ones."""

from collections.abc import Mapping
from importlib.resources import files

import pandas as pd


def read_table(model: str, name: str, keys: int = 1) -> pd.DataFrame:
    """data/<model>/<name>.csv, indexed by its first `keys` columns."""
    with (files("pyge_models") / "data" / model / f"{name}.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file, index_col=list(range(keys)))


def read_matrix(model: str, name: str) -> dict[tuple[str, str], float]:
    """A file of (row, column, value) lines. A pair that is not listed is zero."""
    return read_table(model, name, keys=2).iloc[:, 0].to_dict()


def comparison(published: Mapping[str, float], computed: Mapping[str, float]) -> pd.DataFrame:
    """Each published figure, pyge's, and the difference."""
    table = pd.DataFrame(
        {"published": published, "pyge": {key: computed[key] for key in published}}
    )
    return table.assign(difference=table["pyge"] - table["published"]).rename_axis("figure")
