"""All five papers: each published figure beside pyge's, and the largest difference."""

import pandas as pd

import pyge
from pyge_models import hhp, households, leaks, slicing, von_thunen

#: Each paper's model, and what pyge's figures are compared with.
PAPERS = {
    "slcp": (von_thunen, "Rutherford (1987), Table 3"),
    "income_leaks": (leaks, "Rutherford (2008), Table 1, printed to 2 or 3 decimals"),
    "recalibration": (households, "Rutherford, Tarr and Shepotylo (2004), log to 5 decimals"),
    "shock_slicing": (slicing, "none published: imposed growth, and the unsliced solution"),
    "decomposition": (hhp, "none published: the paper's program, solved apart from pyge"),
}


def run(solver: str = "auto") -> pyge.Report:
    tables, summary = {}, {}
    for paper, (model, source) in PAPERS.items():
        table = model.compare(solver)
        if source.startswith("none published"):
            table = table.rename(columns={"published": "expected"})
        tables[paper] = table
        summary[paper] = len(table), table["difference"].abs().max(), source
    columns = ["figures", "largest difference", "compared with"]
    tables["summary"] = pd.DataFrame.from_dict(summary, "index", columns=columns).rename_axis(
        "paper"
    )
    return pyge.Report("Five papers, reproduced", tables, formats={"summary": ".1e"})
