"""Programme files, their records and their dossiers."""

import hashlib
import json
import shutil
import tomllib
from dataclasses import fields
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer
from scipy import stats

from qmu_r import (
    analyze,
    analyze_system,
    assess,
    pass_fail,
    quantile_bound,
    tolerance_bound,
    write_html,
)
from qmu_r.assessment import keys
from qmu_r.assessment.spec import ComponentSpec
from qmu_r.cli.main import app

pytestmark = pytest.mark.filterwarnings("ignore::qmu_r.errors.QMUWarning")
PUMP = Path(__file__).parents[2] / "examples" / "pump"
SCORES = np.random.default_rng(0).permutation(stats.norm.ppf((np.arange(300) + 0.5) / 300))
HOSTILE = "<script>alert(1)</script> $x_1$ {{ 7 * 7 }}"


@pytest.fixture(scope="module")
def pump():
    return assess(PUMP / "2026" / "programme.toml")


@pytest.fixture
def programme(tmp_path):
    """Writes a programme beside a table with a normal and a flat-topped column of margins."""
    flat = stats.norm.cdf(SCORES) - 1.6
    table = {"sound": SCORES[::-1] - 5, "flat": flat, "plant": np.resize(["A", "B", "C"], 300)}
    pd.DataFrame(table).to_csv(tmp_path / "a.csv", index=False)

    def write(text, encoding="utf-8"):
        (path := tmp_path / "programme.toml").write_bytes(f"format = 1\n{text}".encode(encoding))
        return path

    return write


def test_every_option_of_analyze_is_a_key():
    options = {each.name for each in typer.main.get_command(app).commands["analyze"].params}
    assert options - {"html", "json", "system"} <= {*keys.OF_A_COMPONENT}
    assert {*keys.OF_A_COMPONENT} == {each.name for each in fields(ComponentSpec)}


@pytest.mark.slow
def test_each_component_has_the_figures_of_the_command_on_its_own(pump, qmu):
    record = pump.record()["components"]
    content = tomllib.loads((PUMP / "2026" / "programme.toml").read_text())["components"]
    del content["igniter"]
    for name, given in content.items():
        flags = ["--conf-level", 0.9, PUMP / "2026" / given.pop("file")]
        given.pop("waive", None)
        for key, value in given.items():
            value = [f"{x}={y}" for x, y in value.items()] if key == "where" else value
            flags += [
                f"--{key.replace('_', '-')}",
                *(value if isinstance(value, list) else [value]),
            ]
        [alone] = qmu("analyze", *flags, "--json").json["components"].values()
        for figure in ("pi", "mtf", "ms", "n", "coefficients"):
            assert record[name]["results"][figure] == alone[figure], (name, figure)


def test_the_system_is_that_of_its_components(pump):
    pis = {name: each.pi.estimate for name, each in pump.components.items()}
    pis["valve"] **= 2
    assert pump.system.pi.estimate == pytest.approx(1 - np.prod([1 - x for x in pis.values()]))
    top = pump.system.ranking[0]
    assert (pump.system.ranked_by, top.name) == ("share", max(pis, key=pis.get))
    rest = 1 - np.prod([1 - x for name, x in pis.items() if name != top.name])
    assert top.share == pytest.approx(1 - rest / pump.system.pi.estimate)


def test_the_alarm_age_is_where_the_systems_verdict_changes(pump):
    def system_at(age):
        aged = {name: pump.components[name].at(age) for name in ("seal", "gasket")}
        return analyze_system(pump.components | aged, pump.system.diagram, conf_level=0.9)

    alarm = pump.record()["system"]["alarms"]["age"]
    assert [system_at(alarm["lower"] + x).verdict(0.1) for x in (0, 0.05)] == ["met", "not shown"]
    assert system_at(alarm["estimate"]).pi.estimate == pytest.approx(0.1, rel=0.02)


def test_the_record_has_each_input(pump):
    found = pump.record()["components"]["seal"]["input"]
    digest = hashlib.sha256((PUMP / "2026" / "seals.csv").read_bytes()).hexdigest()
    assert found == {"file": "seals.csv", "sha256": digest, "rows": 108, "rows_left_out": 36}


def test_a_stored_record_of_format_one_opens(qmu):
    stored = PUMP / "2025" / "record.json"
    assert json.loads(stored.read_text())["format"] == 1
    done = qmu("assess", PUMP / "2026" / "programme.toml", "--previous", stored, "--json")
    found = {(x["component"], x["name"]): (x["before"], x["after"]) for x in done.json["changes"]}
    assert (done.status, found["seal", "at"], found["igniter", "trials"]) == (
        0,
        (10, 11),
        (120, 180),
    )
    assert [each["rows"] for each in found["seal", "input"]] == [90, 108]


def counts(**components):
    keyed = {x: dict(zip(("failures", "trials", "require_pi"), y)) for x, y in components.items()}  # noqa: B905
    return assess({"format": 1, "components": keyed})


def test_the_worst_changes_come_first():
    before = counts(better=(0, 10, 0.1), eased=(0, 99, 0.1), gone=(0, 99, 0.1), worse=(0, 99, 0.1))
    after = counts(better=(0, 99, 0.1), eased=(0, 99, 0.2), worse=(50, 99, 0.1))
    found = [(x["component"], x["name"]) for x in after.record(before.record())["changes"]]
    assert found[:5] == [
        *((None, "verdict"), ("worse", "verdict"), ("eased", "require_pi")),
        *(("gone", "present"), ("worse", "pi")),
    ]
    assert found[-2:] == [("better", "verdict"), ("better", "pi")]
    assert after.record(after.record())["changes"] == []


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("{", "not valid JSON"),
        ('{"schema": 1}', "no record of an assessment"),
        ('{"kind": "qmu-r assessment", "format": 2}', "needs a later qmu-r"),
        ('{"kind": "qmu-r assessment", "format": 1}', "damaged"),
    ],
)
def test_a_previous_record_that_cannot_be_read(content, message, tmp_path):
    (path := tmp_path / "old.json").write_text(content)
    with pytest.raises(ValueError, match=message):
        counts(a=(0, 9, 0.5)).record(path)


def test_all_faults_are_reported_at_once(programme, qmu):
    path = programme("""system = "series(a, e)"
        [components.a]
        file = "a.csv"
        treshold = 3
        phi = "1%"
        waive = { famly = "Because." }
        [components.b]
        file = "a.csv"
        column = "snd"
        lot = "batch"
        [components.c]
        failures = 0
        [components.d]
        file = "a.csv"
        performance = "sound"
        """)
    done = qmu("assess", path)
    wanted = [
        "component 'a': there is no key 'treshold'; did you mean 'threshold'?",
        "component 'a': phi must be a number, without quotes",
        "did you mean 'family'?",
        "component 'c': trials is needed too",
        "component 'b': column: there is no column 'snd'",
        "component 'b': lot: there is no column 'batch'",
        "component 'd': `performance` needs `threshold` or `limits`",
        "system: ",
    ]
    first, *lines = done.err.splitlines()
    assert (done.status, first.endswith("has 8 faults:")) == (2, True)
    assert [x for x, line in zip(wanted, lines, strict=True) if x not in line] == []


WAIVED = """[components.a]
    file = "a.csv"
    column = "{}"
    method = "normal"
    no_extrapolation = true
    require_pi = {}
    waive = {{ family = "It is cut off." }}
    """


@pytest.mark.parametrize(
    ("column", "required", "verdict", "is_needed"),
    [
        ("flat", 0.005, "met", True),
        ("flat", 0.05, "met", False),  # The fallback shows it.
        ("flat", 1e-4, "not shown", False),
        ("sound", 0.005, "met", False),
    ],
)
def test_a_waiver_is_a_condition_and_narrows_nothing(
    programme, column, required, verdict, is_needed
):
    text = WAIVED.format(column, required)
    found, plain = (assess(programme(x)) for x in (text, text[: text.index("waive")]))
    assert (found.verdict(), found.waivers[0].is_needed) == (verdict, is_needed)
    assert plain.verdict() == ("not shown" if is_needed else verdict)
    assert found.components["a"].pi == plain.components["a"].pi
    conditions = found.record()["components"]["a"]["requirement"]["conditions"]
    assert ("waiver" in [each["kind"] for each in conditions]) == is_needed
    assert any("is not needed" in text for text in found.warnings) != is_needed


def test_a_waiver_reaches_the_system_and_covers_only_its_own_check(programme):
    text = 'system = "series(a)"\nrequire_pi = 0.05\n' + WAIVED.format("flat", 0.05)
    assert assess(programme(text)).waivers[0].is_needed
    assert assess(programme(text.replace("family =", "scatter ="))).verdict() == "not shown"


@pytest.mark.parametrize(("top", "own", "status"), [(0.5, 0.5, 0), (0.5, 0.01, 1), (0.01, 0.5, 1)])
@pytest.mark.parametrize("system", ["", 'system = "series(a)"'])
def test_every_requirement_counts(programme, qmu, top, own, status, system):
    part = f"[components.a]\nfailures = 1\ntrials = 50\nrequire_pi = {own}"
    text = f"{system}\nrequire_pi = {top}\n{part}"
    assert qmu("assess", programme(text)).status == status


def test_defaults_and_groups(programme):
    found = assess(
        programme("""[defaults]
        file = "a.csv"
        performance = "sound"
        threshold = -20
        fail_when = "below"
        where = { plant = ["a", "B"] }
        [components.each]
        group = "plant"
        [components.between]
        limits = [-9, -3]
        [components.counted]
        failures = 0
        trials = 5
        """)
    )
    sizes = {name: each.n for name, each in found.components.items()}
    assert sizes == {"each: A": 100, "each: B": 100, "between": 200, "counted": 5}
    with pytest.raises(ValueError, match="needs a requirement"):
        found.verdict()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_programme_as_windows_saves_it(programme, encoding):
    text = 'title = "Pr\u00fcfung"\r\n[components.a]\nfailures = 0\ntrials = 9'
    assert assess(programme(text, encoding)).title == "Pr\u00fcfung"


def test_the_dossier_keeps_text_as_text_and_overwrites_no_input(programme, qmu, tmp_path):
    text = WAIVED.format("flat", 0.005).replace("It is cut off.", HOSTILE)
    text = text.replace("components.a", f'components."{HOSTILE}"')
    path = programme(f'title = "{HOSTILE}"\nsystem = "series(\'{HOSTILE}\')"\n{text}')
    page = tmp_path / "dossier.html"
    assert qmu("assess", path, "--html", page).status == 0
    shown = page.read_text(encoding="utf-8")
    assert "<script" not in shown
    assert str(tmp_path) not in shown
    first = shown.partition('id="first"')[2].partition('<section class="part')[0]
    for wanted in (
        "{{ 7 * 7 }}",
        "The requirement is met",
        'class="diagram"',
        "Waivers",
        "Signature",
    ):
        assert wanted in first
    for target in (path, tmp_path / "a.csv"):
        assert "it is the input file" in qmu("assess", path, "--html", target).err


@pytest.mark.slow
def test_any_analysis_has_a_page(tmp_path):
    part = analyze(SCORES - 2)
    for result, options, wanted in [
        (part, {"require_pi": 0.1}, "is met by the upper bound"),
        ({"a": part, "b": pass_fail(0, 9)}, {}, "0 of 9 failed"),
        (analyze_system({"a": part}, "parallel(copies(5, a))"), {}, "5 &times;"),
        (tolerance_bound(SCORES + 9, threshold=8), {}, "no pass"),
        (quantile_bound(np.exp(SCORES), 1e-3), {}, "upper bound"),
    ]:
        write_html(result, page := tmp_path / "page.html", **options)
        assert wanted in page.read_text(encoding="utf-8")
    assert "must improve" not in page.read_text(encoding="utf-8")


def test_the_shock_absorbers_are_two_modes_in_series(programme, tmp_path, loadshare_source):
    source = Path(loadshare_source).parent / "public-files" / "shockabsorber.csv"
    if not source.exists():
        pytest.skip("needs the folder public-files beside --loadshare-source")
    shutil.copy(source, tmp_path)
    found = assess(
        programme("""system = "series(first, second)"
        components = { first = { event = "mode=Mode1" }, second = { event = "mode=Mode2" } }
        [defaults]
        file = "shockabsorber.csv"
        performance = "miles"
        threshold = 10000
        fail_when = "below"
        method = "weibull"
        """)
    )
    figures = [x for y in found.components.values() for x in (y.parameters["shape"], y.pi.estimate)]
    wanted = [3.383946, 0.02103421, 2.822211, 0.01864365, 0.03928571]
    assert [*figures, found.system.pi.estimate] == pytest.approx(wanted, rel=1e-6)


def revisions(folder):
    rows = [f"1.10,{x}" for x in range(80, 90)] + [f"1.1,{x}" for x in range(100, 130)]
    (folder / "rev.csv").write_text("\n".join(["rev,s", *rows, "NA,70"]) + "\n")
    return '[components.a]\nfile = "rev.csv"\ncolumn = "s"\nassume_independent = true\n'


@pytest.mark.parametrize(("value", "rows"), [('"1.10"', 10), ("1.10", 10), ("1.1", 30)])
def test_revisions_that_are_one_number_stay_apart(programme, tmp_path, value, rows):
    found = assess(programme(revisions(tmp_path) + f"where = {{ rev = {value} }}"))
    assert found.components["a"].n == rows
    assert any("is taken as another value" in text for text in found.warnings)


def test_a_number_with_two_spellings_in_the_file_is_not_guessed(programme, tmp_path):
    with pytest.raises(ValueError, match="could be any of"):
        assess(programme(revisions(tmp_path) + 'where = { rev = "1.100" }'))


def test_an_event_says_how_it_parted_the_rows(programme, tmp_path):
    found = assess(programme(revisions(tmp_path) + 'event = "rev=1.10"\nthreshold = 60'))
    assert found.components["a"].censored == 31
    assert "and the other 31 as run-outs" in " ".join(found.record()["components"]["a"]["notes"])
    assert "a: Taken as run-outs, though they have no rev: 1 row." in found.warnings


def test_data_without_a_group_stop_a_verdict(programme, tmp_path):
    text = revisions(tmp_path) + 'group = "rev"\n'
    assert len(assess(programme(text)).components) == 2
    with pytest.raises(ValueError, match="rev is empty or NA in 1 of the rows"):
        assess(programme(text + "require_pi = 0.5"))


def test_another_part_is_a_change():
    content = {"format": 1, "components": {"a": {"failures": 0, "trials": 9}}}
    earlier = assess(content | {"part": "P-7"}).record()
    [change] = assess(content | {"part": "X-9"}).record(earlier)["changes"]
    assert change["sentence"] == 'The part was "P-7", and is "X-9".'


def test_a_waiver_beside_another_veto_is_not_enough(programme):
    own = WAIVED.format("flat", 0.05)
    other = own[: own.index("waive")].replace("components.a", "components.b")
    own = own.replace("require_pi = 0.05", "")
    found = assess(programme(f'system = "series(a, b)"\nrequire_pi = 0.2\n{own}\n{other}'))
    assert (found.verdict(), found.waivers[0].status[:10]) == ("not shown", "not enough")


def ageing(folder, slopes, units=("", ""), at=12):
    rng, ages = np.random.default_rng(4), np.repeat(np.arange(21.0), 10)
    text = f"""system = "series(a, b)"
        require_pi = 0.01
        [defaults]
        performance = "y"
        threshold = 40
        fail_when = "below"
        method = "normal"
        covariate = "age"
        at = {at}
        """
    for name, (start, slope), unit in zip("ab", slopes, units, strict=True):
        rows = [f"{age} {unit},{rng.normal(start + slope * age):.3f}" for age in ages]
        (folder / f"{name}.csv").write_text("\n".join(["age,y", *rows]) + "\n")
        text += f'[components.{name}]\nfile = "{name}.csv"\n'
    return text


def test_a_system_that_is_weak_when_new_and_when_old_has_both_ends(programme, tmp_path, qmu):
    def verdict_at(age):
        return assess(programme(ageing(tmp_path, slopes, at=age))).verdict()

    slopes = (47, -0.25), (40.5, 0.5)
    path = programme(ageing(tmp_path, slopes))
    said, system = " ".join(qmu("assess", path).out.split()), assess(path).record()["system"]
    start, end = system["met_from"]["age"], system["alarms"]["age"]["lower"]
    assert f"is met only from age {np.ceil(100 * start) / 100:g} up to age" in said
    assert [verdict_at(x) == "met" for x in (start - 0.1, start, end, end + 0.1)] == [0, 1, 1, 0]


def test_ages_in_different_units_give_no_alarm(programme, tmp_path):
    found = assess(programme(ageing(tmp_path, [(50, -0.2)] * 2, ("h", "min"))))
    assert found.record()["system"]["alarms"] == {}
    assert any("no alarm for age" in text for text in found.warnings)


def test_paired_components_take_the_same_rows(programme, tmp_path):
    rows = [f"{-2 - at % 7},{-3 - at % 5},{at > 0},{at < 39}" for at in range(40)]
    (tmp_path / "u.csv").write_text("\n".join(["a,b,late,early", *rows]) + "\n")
    text = 'system = "parallel(a, b)"\npaired = true\n[defaults]\nfile = "u.csv"\n'
    text += '[components.a]\ncolumn = "a"\nwhere = { late = true }\n'
    text += '[components.b]\ncolumn = "b"\nwhere = { early = true }\n'
    with pytest.raises(ValueError, match="must take the same rows"):
        assess(programme(text))
    assert assess(programme(text.replace("early", "late"))).system.margin.n == 39


def test_the_alarm_age_names_the_conditions_that_only_it_needs(programme, tmp_path, qmu):
    def assessed(age):
        return programme(ageing(tmp_path, [(52, -0.6)] * 2, at=age).replace("0.01", "0.03"))

    said, now = " ".join(qmu("assess", assessed(2)).out.split()), assess(assessed(2))
    then = assess(assessed(now.record()["system"]["alarms"]["age"]["lower"]))
    kinds = [[each.kind for each in x.system.conditions(0.03)] for x in (now, then)]
    assert ["family" in each for each in kinds] == [False, True]
    assert "it also needs that the normal family holds" in said
