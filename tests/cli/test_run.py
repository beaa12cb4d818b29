import os
import subprocess
import sys

import pandas as pd
import pytest

from pyge.cli.main import main
from references import reference

MODEL = """
from pyomo.environ import ConcreteModel, Var
from pyomo.mpec import Complementarity, complements

model = ConcreteModel()
model.x = Var(initialize=1)
model.c = Complementarity(expr=complements(model.x**2 >= 2, model.x >= 0))
"""


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_list_describes_every_model(capsys):
    assert main(["list"]) == 0
    described = dict(line.split(maxsplit=1) for line in capsys.readouterr().out.splitlines())
    promised = "von-thunen scarf hansen gemtap ramsey cameroon ltm leaks households slicing hhp"
    assert set(promised.split()) <= set(described)
    assert not any("cannot be loaded" in text for text in described.values())


def test_von_thunen_prints_table_3_and_writes_it_in_full(capsys):
    assert main(["run", "von-thunen", "--solver", "interior", "--out", "a/b"]) == 0
    printed, prices = capsys.readouterr().out, reference("von_thunen", "p")
    assert all(f"{price:.6f}" in printed for price in prices.values())
    assert "Solved by interior" in printed
    written = pd.read_csv("a/b/prices.csv", index_col=0).loc["p[2]", "price"]
    assert written == pytest.approx(prices["2"], abs=1e-6) and written != round(written, 10)


def test_a_model_brings_its_own_flags(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["run", "von-thunen", "--help"])
    assert "--rings" in capsys.readouterr().out
    main(["run", "von-thunen", "--rings", "5", "--out", "."])
    assert len(pd.read_csv("rings.csv")) == 5


@pytest.mark.parametrize(
    "ending", ["", "mine = model\ndel model", "made = [model] * 2\ndel model\nbuild = made.pop"]
)
def test_a_users_own_file(tmp_path, capsys, ending):
    (tmp_path / "mine.py").write_text(MODEL + ending)
    assert main(["run", "mine.py"]) == 0
    assert "1.414214" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "text", "cause"),
    [
        (["von-tunen"], "", "did you mean von-thunen?"),
        (["scarf", "--solver", "gams"], "", "there is no solver 'gams'"),
        (["von-thunen", "--rings", "0"], "", "rings must be at least 1"),
        (["scarf", "--out", "mine.py"], "", "is a file, not a directory"),
        (["absent.py"], "", "there is no file absent.py"),
        (["mine.py"], "", "must leave a Pyomo model"),
        (["mine.py"], "x = 1\n1 / 0", "mine.py, line 2: ZeroDivisionError"),
        (["mine.py"], "x = = 1", "SyntaxError"),
        (["mine.py", "--numeraire", "y"], MODEL, "the model has no y"),
        (["mine.py", "--out", "out"], MODEL.replace("**2 >= 2", "**2 <= -2"), "no solution"),
    ],
)
def test_a_failure_is_one_line(tmp_path, capsys, arguments, text, cause):
    (tmp_path / "mine.py").write_text(text)
    assert main(["run", *arguments]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("pyge: error: ") and cause in line
    assert not (tmp_path / "out").exists()


def test_an_unknown_flag(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["run", "scarf", "--rings", "3"])
    assert "unrecognized arguments: --rings 3" in capsys.readouterr().err


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "pyge", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "usage: pyge" in done.stdout and "argparse" in imported
    assert not imported & {"pyomo", "casadi", "matplotlib", "pandas", "scipy", "numpy"}


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_progress_is_drawn_on_a_terminal():
    screen, terminal = os.openpty()
    command = [sys.executable, "-m", "pyge", "run", "scarf"]
    environment = {**os.environ, "TERM": "xterm"}
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=terminal, env=environment)
    assert b"scarf" in os.read(screen, 10_000)
    assert b"\x1b" not in done.stdout and done.returncode == 0
    os.close(screen), os.close(terminal)
