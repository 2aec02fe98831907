import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from parity.cases.loadshare import DATA
from qmu_r import QMUWarning, estML, predfail, predict_failures
from qmu_r.errors import collect
from qmu_r.loadshare.intervals import METHODS

EVEN = 1 - np.sqrt(0.9)


def table_of(data):
    counts = data["Iv"]
    return pd.DataFrame(
        {
            "system": np.repeat(np.arange(len(counts)) + 1, counts),
            "stress": np.repeat(data["s"], counts),
            "components": np.repeat(np.resize(data["I"], len(counts)), counts),
            "wait": data["w"],
        }
    )


def figures(*args, **options):
    with collect():
        return predict_failures(*args, **options).to_frame().to_numpy()


SMALL, BEAMS = table_of(DATA["small"].value), table_of(DATA["beams"].value)
TIMES = BEAMS.assign(time=BEAMS.groupby("system").wait.cumsum()).drop(columns="wait")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["beams", "small", "outliers"])
def test_limits_are_those_of_the_port_on_a_fine_uncut_grid(name, method):
    data = DATA[name].value
    grid = {"grid_xlim": (-5, 70), "grid_ylim": (-4, 12), "mesh_width": 0.01, "checkFullGrid": True}
    levels = {"alpha1": EVEN, "alpha2": EVEN, "alpha": 0.1}
    expected = predfail(10, 60, 1, [1, 6], obs_data=data, method=method, **levels, **grid)
    found = figures(table_of(data), 60, 10, [1, 6], method)[:, 1:]
    np.testing.assert_allclose(found, np.maximum(expected, 0), rtol=0.025)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("time", "stress"), [(1 / 3600, 1e6), (1e9, 0.1), (1e-100, 1e-9)])
def test_units_do_not_matter(method, time, stress):
    table = SMALL.assign(wait=SMALL.wait * time, stress=SMALL.stress * stress)
    found = figures(table, 60 * stress, 10, [1, 6], method) / time
    np.testing.assert_allclose(found, figures(SMALL, 60, 10, [1, 6], method), rtol=1e-6)


def test_times_in_any_order_of_systems_give_what_waits_give():
    mixed = TIMES.sort_values("time").rename(columns={"time": " Time", "system": "SYSTEM"})
    np.testing.assert_allclose(figures(mixed, 50, 35, 5), figures(BEAMS, 50, 35, 5), rtol=1e-9)


def test_a_system_continues_from_its_last_failure():
    data, start = DATA["beams"].value, BEAMS.wait[BEAMS.system == 5].sum()
    expected = predfail(35, 98, 4, [4, 9], start, EVEN, EVEN, obs_data=data, method="delta")
    found = predict_failures(BEAMS, system=5, failures=[9, 4], method="delta")
    np.testing.assert_allclose(found.to_frame()[["lower", "upper"]], expected, rtol=1e-9)
    np.testing.assert_allclose(found.theta, estML(data), rtol=1e-9)
    assert [*predict_failures(BEAMS, system="5").failures] == [4]


def test_much_data_agrees_with_the_port():
    data = {"s": [200, 100, 80] * 150, "Iv": [6] * 450, "I": 10}
    loads = np.repeat(data["s"], 6) * 10 / np.tile(np.arange(10, 4, -1), 450)
    data["w"] = np.random.default_rng(1).exponential(np.exp(28) / loads**3)
    grid = {"grid_xlim": (25, 31), "grid_ylim": (2.4, 3.6), "mesh_width": 0.002}
    expected = predfail(10, 60, 1, 6, 0, EVEN, EVEN, obs_data=data, **grid)
    np.testing.assert_allclose(figures(table_of(data), 60, 10, 6)[:, 1:], expected, rtol=0.01)


def test_a_set_without_bounds_gives_open_limits():
    with pytest.warns(QMUWarning, match="too few failures"):
        found = predict_failures(SMALL[:4], 60, 10).failures[1]
    assert (found.lower, found.upper) == (0, np.inf)


def test_a_slope_without_bounds_gives_an_open_limit():
    data = {"s": [200] * 12 + [100], "Iv": [1] * 13, "I": 10}
    data["w"] = [3, 9, 1, 7, 2, 12, 4, 8, 0.5, 10, 2.5, 6, 40]
    with pytest.warns(QMUWarning, match="too few loads"):
        assert predict_failures(table_of(data), 60, 10).failures[1].upper == np.inf
    assert np.isfinite(figures(table_of(data), 200, 10)).all()


def test_a_model_that_does_not_fit_gives_no_limits():
    # No line through a parabola leaves more than three runs of signs.
    stress = np.arange(100, 300)
    bent = table_of(
        {"s": stress, "Iv": [1] * 200, "I": 35, "w": np.exp(((stress - 200) / 50) ** 2)}
    )
    with pytest.warns(QMUWarning, match="does not fit"):
        assert predict_failures(bent, 60, 35).failures[1].upper == np.inf


def test_outliers_and_the_naive_method_are_warned_of():
    spoiled = BEAMS.assign(wait=BEAMS.wait * np.where(BEAMS.index % 5, 1, 30))
    with pytest.warns(QMUWarning, match="use method '3depth'"):
        predict_failures(spoiled, 60, 35, method="wald")
    with pytest.warns(QMUWarning, match="too short"):
        predict_failures(BEAMS, 60, 35, method="naive")


@settings(max_examples=40)
@given(st.lists(st.floats(1e-3, 1e9), min_size=3, max_size=18), st.sampled_from(METHODS))
def test_intervals_are_ordered(waits, method):
    median, lower, upper = figures(SMALL[: len(waits)].assign(wait=waits), 60, 10, [1, 7], method).T
    assert ((lower >= 0) & (lower <= median) & (median <= upper)).all()


@pytest.mark.parametrize("slip", ["Beam 1", "beam1", "<b>beam 1</b>"])
def test_a_slip_in_a_name_is_warned_of(slip):
    named = SMALL.assign(system="beam " + SMALL.system.astype(str))
    with pytest.warns(QMUWarning, match="taken as two systems"):
        predict_failures(changed(named, "system", slip), 60, 10)
    assert predict_failures(changed(named, "system", "beam\u00a0 1"), 60, 10).n_systems == 3


def changed(table, column, value):
    return table.assign(**{column: table[column].astype(object).mask(table.index == 2, value)})


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (SMALL.drop(columns="wait"), {}, "a column 'time'"),
        (SMALL.drop(columns="stress"), {}, "no column 'stress'"),
        (SMALL[:0], {}, "no rows"),
        (SMALL[::6].assign(stress=9), {}, "one load only"),
        (changed(SMALL, "wait", -1), {}, "row 3: wait must be .* not negative"),
        (changed(SMALL, "wait", None), {}, "row 3: wait is missing"),
        (changed(SMALL, "system", None), {}, "row 3: system is missing"),
        (changed(SMALL, "wait", "soon"), {}, "column 'wait' must be numeric"),
        (changed(SMALL, "stress", 0), {}, "row 3: stress must be positive"),
        (changed(SMALL, "stress", 201), {}, "row 3: stress must be the same"),
        (changed(TIMES, "time", 1), {}, "row 3: time falls"),
        (SMALL.assign(time=SMALL.wait.cumsum()), {}, "time and wait disagree"),
        (SMALL.assign(components=5), {}, "more failures than components"),
        (SMALL.assign(components=6), {"system": 3, "components": 6, "stress": 80}, "already"),
        (SMALL, {"system": 9}, "no system '9'"),
        (SMALL, {"system": 1}, "stress must be left out or 200"),
        (SMALL, {"system": 1, "stress": None, "failures": 6}, "6 have happened"),
        (SMALL, {"failures": 11}, "at most 10"),
        (SMALL, {"stress": None}, "give the stress"),
        (SMALL, {"method": "best"}, "method must be one of"),
        ("beams.csv", {}, "a data frame"),
    ],
)
def test_bad_input_names_its_cause(table, options, message):
    with pytest.raises(ValueError, match=message):
        predict_failures(table, **{"stress": 60, "components": 10} | options)


def test_the_plots_show_the_figures(ax):
    found = predict_failures(BEAMS, system=5, failures=6, method="wald")
    sixth = found.failures[6]
    (segment,) = found.plot(ax).collections[0].get_segments()
    assert segment.tolist() == [[sixth.lower, 6], [sixth.upper, 6]]
    assert [*found.plot(ax, "waits").lines[-1].get_ydata()] == [*BEAMS.wait]


def test_the_command_prints_the_figures_of_the_function(qmu, tmp_path):
    file, name = tmp_path / "beams.csv", "[red]$x$"
    TIMES.replace({"system": {5: name}}).assign(remark="ok").to_csv(file, sep=";", decimal=",")
    options = ["--stress", 50, "--components", 35, "--failures", "1,5", "--method", "lr"]
    found = qmu("predict", file, *options, "--json").json["failures"]
    uppers = figures(BEAMS, 50, 35, [1, 5], "LR")[:, 2]
    assert [found[k]["upper"] for k in "15"] == pytest.approx(uppers)
    done = qmu("predict", file, "--system", name, "--plot", tmp_path / "next.png")
    assert name in done.out
    assert "outliers, use --method 3depth" in done.prose
    assert (tmp_path / "next.png").stat().st_size
    assert "give --stress and --components" in qmu("predict", file).err
