import dataclasses
import json

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

from qmu_r import power_for_heaviness, quantile_bound, run_study
from qmu_r.cli.main import run
from qmu_r.errors import collect
from qmu_r.published import tailbounds as paper

Y = stats.weibull_min(1.2).isf(np.arange(0.5, 50) / 50)


@pytest.fixture
def bound(tmp_path, capsys):
    def call(*options, **columns):
        path = tmp_path / "loads.csv"
        rows = zip(*(columns or {"load": Y}).values(), strict=True)
        lines = [",".join(columns or ["load"]), *(",".join(map(str, row)) for row in rows)]
        path.write_text("\n".join(lines))
        status = run(["bound", str(path), *map(str, options)])
        return status, "".join(capsys.readouterr())

    return call


def test_json_has_the_figures_of_the_function(bound):
    status, text = bound("--return-period", 500, "--method", "all", "--json")
    found = json.loads(text)
    assert (status, found["p"], list(found["bounds"])) == (0, 0.002, ["ET", "QT", "ETP", "QTP"])
    for method, figures in found["bounds"].items():
        assert figures["upper"] == quantile_bound(Y, 0.002, method=method).upper


def test_a_name_is_text_in_the_table_and_the_plot(bound, tmp_path):
    name, picture = r"[red]$\nope$", tmp_path / "tail.svg"
    status, text = bound("--p", 0.002, "--plot", picture, year=range(1901, 1951), **{name: Y})
    assert status == 0
    assert name in text
    assert name in picture.read_text()
    assert "year (dates)" in text


def test_all_shows_the_methods_that_apply(bound):
    status, text = bound("--p", 0.002, "--method", "all", "--json", margin=Y - 9)
    found = json.loads(text)
    assert (status, [*found["bounds"]], [*found["refused"]]) == (0, ["ET", "QT"], ["ETP", "QTP"])


@pytest.mark.parametrize(
    ("options", "columns", "message"),
    [
        ([], {}, "one of --p and --return-period"),
        (["--p", 0.01, "--return-period", 100], {}, "one of --p and --return-period"),
        (["--return-period", 0.01], {}, "--return-period must be"),
        (["--p", 0.01, "--method", "best"], {}, "'QTP', 'all'"),
        (["--p", 0.01], {"a": Y, "b": Y}, "choose one with --column"),
        (["--p", 0.01], {"a": Y[:5]}, "column 'a' must have at least 10 values"),
        (["--p", 0.01, "--column", "b"], {"a": Y, "b": -Y}, "must be positive"),
    ],
)
def test_errors(bound, options, columns, message):
    status, text = bound(*options, **columns)
    assert status == 2
    assert message in text


def test_study_agrees_with_whole_samples_through_the_function():
    options = {"n": 50, "p": 0.002, "methods": "QT", "families": "lognormal", "heaviness": 0.4}
    (row,) = run_study("tailbounds", 4000, **options).results
    law = stats.lognorm(power_for_heaviness("lognormal", 0.4))
    with collect():
        samples = law.rvs((2000, 50), random_state=np.random.default_rng(5))
        ratios = [quantile_bound(y, 0.002, method="QT").upper / law.isf(0.002) for y in samples]
    # The difference has the square root of 3 times the study's own error.
    assert abs(np.mean(np.array(ratios) >= 1) - row["coverage"]) < 6 * row["coverage_se"]
    assert abs(np.median(ratios) - 1 - row["excess"]) < 6 * row["excess_se"]


def test_study_command(capsys, tmp_path):
    picture = tmp_path / "study.png"
    options = ["--reps", "20", "--n", "50", "--methods", "et,QTP", "--plot", str(picture)]
    assert run(["study", "tailbounds", *options, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (len(found["results"]), found["failures"]) == (2 * 2 * 28, [])
    assert picture.stat().st_size


@pytest.mark.parametrize("options", [{"n": 5}, {"m": 60}, {"families": "pareto"}, {"p": 2}])
def test_study_refuses_bad_options_before_it_runs(options):
    with pytest.raises(ValueError, match="must be"):
        run_study("tailbounds", 1, **options)


@pytest.fixture(scope="module")
def simulated():
    return paper.simulate(400)


def verdicts(simulated):
    return {check.label: check.outcome for check in paper.reproduce(simulated).checks}


@pytest.mark.slow
def test_reproduction_judges_the_claims_from_the_figures(simulated):
    sturdy = [
        "The power leaves ETP's and QTP's coverage alone",
        "ETP and QTP cover 90% on Weibulls",
        "QTP is best at n = 500, p = 0.002",
    ]
    found = verdicts(simulated)
    assert {found[text] for text in [*sturdy, "Of the gamma of shape 5"]} == {"agrees"}
    assert [outcome for text, outcome in found.items() if "(A.5)" in text] == ["explained"]
    assert "mismatch" not in found.values()
    spoiled = [
        row | {"coverage": 0.5 + row["heaviness"], "excess": 9} if row["method"] == "QTP" else row
        for row in simulated.grid
    ]
    found = verdicts(dataclasses.replace(simulated, grid=spoiled))
    assert {found[text] for text in sturdy} == {"mismatch"}


@pytest.mark.parametrize(
    ("coverage", "outcome"),
    [(0.851, "agrees"), (0.84, "explained"), (0.831, "not_reproducible"), (0.825, "mismatch")],
)
def test_the_aim_is_excused_only_as_far_as_the_papers_own_error(simulated, coverage, outcome):
    # Three errors of 5,000 trials at 85% and 10,000 at 90% are 3 x 0.587 points, down to 83.24%.
    rows = [row | {"coverage": coverage, "coverage_se": 4e-4} for row in simulated.lognormal]
    grid = [row | {"coverage": 0.9} for row in simulated.grid]
    precise = dataclasses.replace(simulated, trials=10**6, lognormal=rows, grid=grid)
    assert verdicts(precise)["QTP covers at least 85% at n = 500"] == outcome


@pytest.mark.parametrize("trials", [1, 20])
def test_few_trials_raise_no_alarm(trials):
    assert "mismatch" not in verdicts(paper.simulate(trials)).values()


def test_figures_have_a_panel_for_each_family_p_and_measure(simulated):
    figure = Figure()
    simulated.draw(figure)
    assert len(figure.axes) == 2 * 4 * 2 * 2
    assert all(len(ax.lines) >= 4 for ax in figure.axes)
