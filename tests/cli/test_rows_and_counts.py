"""The choice of rows, modes of failure, counts for a tolerance bound, and repeated options."""

import io
import sys

import numpy as np
import pandas as pd
import pytest

from qmu_r import analyze, read_table, tolerance_bound

pytestmark = pytest.mark.filterwarnings("ignore::qmu_r.errors.QMUWarning")
RNG = np.random.default_rng(33)
TABLE = pd.DataFrame(
    {
        "plant": np.resize(["A", "b", "a ", "B", ""], 400),
        "code": np.resize(["007", "7", "7.0", "8"], 400),
        "mode": RNG.choice(["wear", "crack", ""], 400),
        "hours": (1000 * RNG.weibull(2, 400)).round(1),
    }
)
IN_A = TABLE[TABLE.plant.isin(["A", "a "])]


@pytest.fixture
def file(tmp_path):
    TABLE.to_csv(path := tmp_path / "lives.csv", index=False)
    return path


@pytest.mark.parametrize(
    ("conditions", "rows"),
    [
        (["plant=A"], 160),
        (["Plant=a", "plant=b"], None),
        (["plant=a", "plant=b"], 320),
        (["code=7"], 200),
        (["code=007", "plant=A"], 40),
    ],
)
def test_where_chooses_rows(qmu, file, conditions, rows):
    flags = [x for each in conditions for x in ("--where", each)]
    done = qmu("analyze", file, "--column", "hours", "--threshold", 2000, *flags, "--json")
    if rows is None:
        assert "there is no row where" in done.err
    else:
        assert (done.json["components"]["hours"]["n"], done.json["rows_left_out"]) == (
            rows,
            400 - rows,
        )


def test_every_command_takes_where(qmu, file):
    given = file, "--column", "hours", "--where", "plant=A", "--json"
    assert qmu("tolerance", *given).json["bound"] == pytest.approx(
        tolerance_bound(IN_A.hours).bound
    )
    assert qmu("bound", *given, "--p", 1e-3).json["n"] == 160
    assert "no row has 'C'" in qmu("tolerance", *given, "--where", "plant=C").err


def test_one_mode_is_the_failure_and_all_other_rows_are_run_outs(qmu, file):
    given = {"threshold": 100, "fail_when": "below", "method": "weibull"}
    wanted = analyze(performance=IN_A.hours, censored=IN_A["mode"] != "wear", **given)
    command = "analyze", file, "--performance", "hours", "--threshold", 100, "--fail-when", "below"
    command += "--method", "weibull", "--where", "plant=A", "--json", "--event"
    assert qmu(*command, "mode=Wear").json["components"]["hours"]["pi"]["upper"] == wanted.pi.upper
    assert "no row has 'waer'" in qmu(*command, "mode=waer").err


def test_a_column_whose_name_has_an_equals_sign_is_still_that_column(qmu, tmp_path):
    table = TABLE[["hours"]].assign(**{"state (1=failed)": np.resize([1, 1, 0], 400)})
    table.to_csv(path := tmp_path / "lives.csv", index=False)
    done = qmu("analyze", path, "--event", "state (1=failed)", "--threshold", 9e3, "--json")
    assert done.json["components"]["hours"]["censored"] == 133


@pytest.mark.parametrize("how", ["as it is", "renamed", "piped"])
def test_a_drift_along_a_sorted_column_names_that_column(qmu, inputs, tmp_path, monkeypatch, how):
    name = "hours" if how == "renamed" else "wear"
    data = (inputs / "drift-with-wear.csv").read_bytes().replace(b"wear", name.encode())
    (path := tmp_path / "gaps.csv").write_bytes(data)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    done = qmu("analyze", "-" if how == "piped" else path, "--column", "gap", "--require-pi", 0.02)
    assert done.status == 1
    assert f"give --covariate {name}." in done.prose


@pytest.mark.parametrize("method", ["normal", "lognormal", "weibull", "nonparametric"])
@pytest.mark.parametrize("has_lots", [False, True])
def test_counts_are_repeated_rows_to_a_tolerance_bound(method, has_lots):
    values, counts, lots = RNG.normal(50, 2, 24), np.resize([1, 4, 2, 0, 3], 24), np.arange(24) % 4
    given = {"method": method, "threshold": 30, "assume_independent": True}
    counted = tolerance_bound(values, 0.9, lot=lots if has_lots else None, counts=counts, **given)
    lots = lots.repeat(counts) if has_lots else None
    repeated = tolerance_bound(values.repeat(counts), 0.9, lot=lots, **given)
    assert counted.figures() == pytest.approx(repeated.figures())
    assert (counted.n, counted.poolable) == (repeated.n, repeated.poolable)


def test_tolerance_treats_undeclared_counts_as_analyze_does(qmu, inputs):
    command = "tolerance", inputs / "counted-strengths.csv", "--column", "strength", "--json"
    assert qmu(*command, "--counts", "n").json["n"] == 166
    assert "give --counts n" in " ".join(qmu(*command).json["warnings"])


def test_each_group_has_a_bound_and_all_must_pass(qmu, file, tmp_path):
    command = "tolerance", file, "--column", "hours", "--group", "mode", "--method", "weibull"
    found = qmu(*command, "--json").json["groups"]
    wanted = {
        x: tolerance_bound(TABLE.hours[TABLE["mode"] == x], method="weibull").bound for x in found
    }
    assert {name: each["bound"] for name, each in found.items()} == pytest.approx(wanted)
    limits = min(wanted.values()) - 1, np.mean([*wanted.values()])
    command += "--where", "mode=wear", "--where", "mode=crack"
    assert [qmu(*command, "--require-pass", "--threshold", x).status for x in limits] == [0, 1]
    qmu(*command, "--html", page := tmp_path / "page.html")
    assert page.read_text(encoding="utf-8").count("<img") == 2


def test_the_last_of_a_repeated_option_counts_with_a_warning(qmu, file):
    done = qmu("tolerance", file, "--column", "hours", "--basis", "A", "--basis=B", "--json")
    assert done.json["basis"] == "B"
    assert "--basis was given more than once, and only the last, B, is used" in done.err


@pytest.mark.parametrize(
    ("text", "wanted"),
    [("a\n1\n2\nbroken\n4\n5\n", "na_values='broken'"), ("a\n1,234\n2,345\n", "decimal=")],
)
def test_from_python_the_reader_names_pythons_arguments(tmp_path, text, wanted):
    (path := tmp_path / "a.csv").write_text(text)
    with pytest.raises(ValueError, match=wanted) as caught:
        read_table(path)
    assert " --" not in str(caught.value)
