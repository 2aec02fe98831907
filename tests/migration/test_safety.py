"""`compare` harms no file of the user's, whatever else happens while it runs."""

import os
import random
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and process groups")

# Each script says that it has come so far, and waits to be told to go on.
R_PAUSE = "file.create('r.at'); while (!file.exists('r.go')) Sys.sleep(0.01)\n"
PAUSE = """import os, time
os.mkdir('python.at')
while not os.path.exists('python.go'): time.sleep(0.01)
"""


@pytest.fixture
def start(tmp_path, monkeypatch, rscript):
    """Starts a real run, in a process group of its own."""
    monkeypatch.chdir(tmp_path)
    started = []

    def run(r, python, *options, folder=tmp_path, name="a"):
        for suffix, text in ((".R", r), (".py", python)):
            (folder / f"{name}{suffix}").write_text(text)
        command = sys.executable, "-m", "qmu_r", "compare", f"{name}.R", f"{name}.py", *options
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        environment = os.environ | {"TMPDIR": str(tmp_path / ".scratch")}
        (tmp_path / ".scratch").mkdir(exist_ok=True)
        process = subprocess.Popen(command, cwd=folder, env=environment, process_group=0, **pipes)
        started.append(process)
        return process

    yield run
    for process in started:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
        process.stdout.close()
        process.wait()


def reach(mark):
    deadline = time.monotonic() + 120
    while not Path(mark).exists():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize("other", ["", "invisible(system('true'))\n"])
def test_a_file_that_is_saved_during_both_runs_keeps_its_newest_text(start, other):
    (notes := Path("notes.txt")).write_text("first")
    python = f"{PAUSE}{'os.system(chr(58))' if other else ''}\ny = 2.5"
    run = start(f"{other}{R_PAUSE}y <- 2.5", python, "--ignore", "notes.txt" if other else "z")
    for side, text in (("r", "second"), ("python", "third")):
        reach(f"{side}.at")
        notes.write_text(text)
        Path(f"{side}.go").touch()
    said = run.communicate()[0]
    assert (run.returncode, notes.read_text()) == (0, "third"), said
    assert ("another program changed meanwhile (notes.txt)" in said) == (not other)


def test_an_edit_of_rs_output_is_kept_and_is_not_taken_for_pythons(start):
    run = start("write(2.5, 'out.txt')", f"open('out.txt', 'w').write('3.5')\n{PAUSE}")
    reach("python.at")
    assert Path("out.txt").read_text() == "2.5\n"
    Path("out.txt").write_text("2.5 # checked")
    Path("python.go").touch()
    assert (run.wait(), Path("out.txt").read_text()) == (1, "2.5 # checked")


@pytest.mark.parametrize("ending", ["SIGTERM", "SIGKILL", "SIGINT"])
def test_rs_output_is_in_place_after_a_kill_while_python_runs(start, ending):
    run = start("write(2.5, 'out.txt')", f"open('out.txt', 'w').write('3.5')\n{PAUSE}")
    reach("python.at")
    run.send_signal(getattr(signal, ending))
    assert run.wait() not in (0, 1)
    assert Path("out.txt").read_text() == "2.5\n"
    assert ending == "SIGKILL" or not [*Path(".scratch").iterdir()]


def test_after_a_kill_at_a_random_moment_no_file_is_missing_or_older(start):
    r = """x <- read.csv('in.csv')$x; Sys.sleep(0.1); write(sum(x), 'log.txt', append = TRUE)
    write(2 * x, 'out.tmp'); invisible(file.rename('out.tmp', 'out.txt'))"""
    python = """import os, time
x = [float(line) for line in open('in.csv').readlines()[1:]]
open('log.txt', 'a').write(str(sum(x))); time.sleep(0.1)
os.path.exists('out.txt') and os.remove('out.txt')
open('out.txt', 'w').write(' '.join(str(2 * v) for v in x)); time.sleep(0.1)"""
    before = {"in.csv": "x\n1.5\n2.5\n4\n", "log.txt": "7\n", "out.txt": "old", "notes.txt": "mine"}

    def run_once():
        for name, text in before.items():
            Path(name).write_text(text)
        return {x: Path(x).stat().st_mtime_ns for x in before}, start(r, python)

    began, whole = time.monotonic(), run_once()[1]
    assert whole.wait() == 0, whole.stdout.read()
    seconds, moments = time.monotonic() - began, random.Random(1)
    for _ in range(12):
        times, run = run_once()
        time.sleep(moments.uniform(0.2, 1) * seconds)
        with suppress(ProcessLookupError):
            os.killpg(run.pid, moments.choice([signal.SIGKILL, signal.SIGTERM]))
        run.communicate()
        now = {name: Path(name).read_text() for name in before}
        assert all(Path(name).stat().st_mtime_ns >= times[name] for name in before)
        assert (now["in.csv"], now["notes.txt"]) == (before["in.csv"], "mine")
        assert now["log.txt"] in ("7\n", "7\n8\n")
        assert now["out.txt"] in ("old", "3 5 8\n")


@pytest.mark.parametrize("is_one_folder", [True, False])
def test_two_runs_that_write_one_file_do_not_affect_each_other(start, tmp_path, is_one_folder):
    folders = [tmp_path / "one", tmp_path / ("one" if is_one_folder else "two")]
    for folder in folders:
        folder.mkdir(exist_ok=True)
    out = (folders[0] if is_one_folder else tmp_path) / "out.txt"
    python = f"open({str(out)!r}, 'w').write('3.5')"
    wrong = start(f"write(2.5, '{out}')\n{R_PAUSE}", python, folder=folders[0], name="wrong")
    reach("one/r.at")
    right = start(f"write(3.5, '{out}')", python, folder=folders[1], name="right")
    assert "waiting for another comparison" in right.stdout.readline()
    Path("one/r.go").touch()
    assert (wrong.wait(), right.wait()) == (1, 0)


def test_runs_in_other_folders_do_not_wait(start, tmp_path):
    for name in ("one", "two"):
        (tmp_path / name).mkdir()
    start(f"{R_PAUSE}y <- 2.5", "y = 2.5", folder=tmp_path / "one")
    reach("one/r.at")
    assert start("y <- 2.5", "y = 2.5", folder=tmp_path / "two").wait(120) == 0


@pytest.mark.parametrize(
    ("python", "status"),
    [
        ("os.system('cp t.txt mine.txt')", 1),
        ("os.rename('t.txt', 'mine.txt')", 2),
        ("os.utime('t.txt')", 2),
        ("os.system('echo 2.50 > t.txt')", 0),
        ("os.system('echo 3.5 > t.txt')", 1),
        ("assert not glob.glob('*.txt'); print(2.5, file=open('t.txt', 'x'))", 0),
        ("Path('t.part').write_text('2.5'); os.replace('t.part', os.path.abspath('t.txt'))", 0),
        ("Parallel(2)(delayed(Path('t.txt').write_text)('2.5') for _ in 'a')", 0),
    ],
)
def test_python_finds_no_file_of_rs_by_any_way(compare, python, status):
    imports = "import glob, os\nfrom pathlib import Path\nfrom joblib import Parallel, delayed\n"
    done = compare("write(2.5, 't.txt')", imports + python)
    assert done.status == status, done.out + done.err
    assert Path("t.txt").read_text() == "2.5\n"
