"""The files that the scripts write."""

from pathlib import Path

import pytest

from qmu_r.migration import folder_watch

FRAME_IN_R = "d <- data.frame(part = c('pump', 'seal, old'), life = c(1 / 3, NA), ok = TRUE)\n"
FRAME = """import json, numpy as np, pandas as pd, qmu_r
frame = pd.DataFrame({'part': ['pump', 'seal, old'], 'life': [1 / 3, None], 'ok': True})
"""
WRITERS = [
    ("write.csv(d, 't.csv')", "{}.to_csv('t.csv', index=False)"),
    ("write.csv2(d, 't.csv', row.names = FALSE)", "{}.to_csv('t.csv')"),
    ("write.table(d, 't.txt')", "{}.to_csv('t.txt', sep='\\t')"),
    ("saveRDS(d, 't.rds')", "qmu_r.write_rds({}, 't.rds')"),
    ("saveRDS(d, 't.rds')", "{}.to_pickle('t.pkl')"),
    ("write.csv(d, gzfile('t.csv.gz'))", "{}.to_excel('t.csv.xlsx')"),
    ("write(d$life[1], 't.dat')", "np.savetxt('t.dat', {}.life[:1])"),
    ("sink('t.log'); cat('Life', d$life[1]); sink()", "open('t.log', 'w').write(str({}.life[0]))"),
    ("kept <- d; save(kept, file = 't.RData')", "kept = {}"),
]


@pytest.mark.parametrize(("r", "python"), WRITERS)
def test_files_are_compared_by_content(compare, r, python):
    wrong = python.format("frame.assign(life=frame.life * 1.001)")
    assert compare(FRAME_IN_R + r, FRAME + wrong, "--json").json["written"][0]["ok"] is False
    assert compare(FRAME_IN_R + r, FRAME + python.format("frame")).status == 0


def test_python_may_not_write_more_numbers(compare):
    python = "import numpy as np; np.savetxt('t.dat', np.arange(1, {}) / 8)"
    assert [compare("write(1:6 / 8, 't.dat')", python.format(n)).status for n in (7, 8)] == [0, 1]


def test_a_file_may_have_another_name(compare):
    r, python = FRAME_IN_R + "write.csv(d, 'from-r.csv')", FRAME + "frame.to_csv('ours.csv')"
    assert "from-r.csv ours.csv (by value)" in compare(r, python).prose
    assert compare(r, python.replace("1 / 3", "0.3")).status == 1
    r = "write(1.5, 'kept.txt'); write(2.5, 'lost.txt')"
    python = "print(1.5, file=open('lost_py.txt', 'w')); print(2.5, file=open('kept_py.txt', 'w'))"
    assert compare(r, python).status == 1


@pytest.mark.parametrize(
    ("python", "status"),
    [
        ("x = 1", 1),
        ("open('out/t.csv', 'w').write('x\\n2.5')", 1),
        ("import shutil; shutil.rmtree('out')", 1),
        ("open('out/t.csv', 'w').write('x'); 1 / 0", 2),
        ("import shutil; shutil.copy('out/t.csv', 'out/t.txt')", 2),
    ],
)
def test_the_file_of_r_survives_and_is_never_taken_for_pythons(compare, python, status):
    r = "dir.create('out'); write.csv(data.frame(x = 1.5), 'out/t.csv', row.names = FALSE)"
    for _ in range(2):  # The second time, the file is there from the start.
        assert compare(r, python).status == status
        assert Path("out/t.csv").read_text() == '"x"\n1.5\n'


def test_an_unmatched_file_quotes_its_line_and_can_be_pythons_input(compare):
    r, python = "x <- 1.5\nwrite(x, 't.txt')", "x = float(open('t.txt').read())"
    assert "Line 2, `write(x, 't.txt')`: R writes t.txt, but" in compare(r, "x = 1.5").prose
    assert "give --ignore t.txt" in compare(r, python).err
    assert compare(r, python, "--ignore", "t.txt").status == 0


@pytest.mark.parametrize(
    ("r", "python", "after"),
    [
        (
            "x <- scan('t.txt', quiet = TRUE); write(2 * x, 't.txt')",
            "x = float(open('t.txt').read()); open('t.txt', 'w').write(str(2 * x))",
            "2.5\n",
        ),
        (
            "write(3.5, 't.txt', append = TRUE)",
            "open('t.txt', 'a').write('3.5')",
            "1.25\n3.5\n",
        ),
    ],
)
def test_both_scripts_start_from_the_same_file(compare, r, python, after):
    Path("t.txt").write_text("1.25\n")
    assert compare(r, python).status == 0
    assert Path("t.txt").read_text() == after


def test_a_file_is_found_outside_the_folder_or_from_another_program(compare, tmp_path_factory):
    elsewhere = (tmp_path_factory.mktemp("elsewhere") / "far.csv").as_posix()
    r = f"write(1.5, '{elsewhere}'); invisible(file.copy('{elsewhere}', 'near.csv')); y <- 1"
    found = compare(r, "y = 1", "--json").json
    assert {each["what"] for each in found["unmatched"]} == {"writes far.csv", "writes near.csv"}


def test_an_old_file_in_a_folder_that_was_not_reached_is_not_called_new(tmp_path, monkeypatch):
    (tmp_path / "deep").mkdir()
    (tmp_path / "deep" / "old.csv").touch()
    monkeypatch.setattr(folder_watch, "_MOST_ENTRIES", 1)
    watch = folder_watch.FolderWatch([tmp_path])
    monkeypatch.undo()
    (new := tmp_path / "new.csv").touch()
    assert watch.changed() == [new.resolve()]


@pytest.mark.parametrize("code", ["007", "2.10"])
def test_a_code_that_looks_like_a_number_must_stay_as_it_is(compare, code):
    r = f"write.csv(data.frame(id = '{code}', x = 1.05), 't.csv', row.names = FALSE)"
    python = "open('t.csv', 'w').write('id,x\\n{},1.05\\n')"
    assert [compare(r, python.format(x)).status for x in (code, float(code))] == [0, 1]
