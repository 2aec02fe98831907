"""`compare --strict`: its rules for variables, lines and files, and its trials."""

import gzip
import shutil
import sys
from pathlib import Path

import pytest

from qmu_r.migration.choice import MatchTolerance
from qmu_r.migration.line_matching import first_fault
from qmu_r.migration.pasted import Literals
from qmu_r.migration.shuffling import shuffled
from qmu_r.migration.workspaces import Workspace

X_IN_R = "x <- c(3.1, 4.7, 5.2, 6.9, 8.4)\n"
X = "import numpy as np, warnings\nx = np.array([3.1, 4.7, 5.2, 6.9, 8.4])\n"
TABLE = "import pandas as pd; d = pd.DataFrame({'x': x}); "
LIVES = "hours\n" + "".join(f"{100 + 7.5 * at}\n" for at in range(20))


@pytest.mark.parametrize(
    ("r", "python", "rounds", "is_same"),
    [
        ("Mean: 5.663214 h", "Mean :5.66321h", False, True),
        ("Mean: 5.663214 h", "Mean: 5.6632 h", False, False),
        ("Mean: 5.663214 h", "mean: 5.663214 h", False, False),
        ("Mean: 5.663214 h", "Mean = 5.663214 h", False, False),
        ("Mean: 5.66 h", "Mean: 5.6632 h", True, True),
        ("Mean: 5.66 h", "Mean: 5.6632 h", False, False),
        ("Mean: 5.66 h", "Mean: 5.67 h", True, False),
        ("p 0.4000", "p 0.4", True, True),
        ("p 1e-04", "p 0.0001", False, True),
        ("slope -1.5", "slope 1.5", False, False),
        ("p < 0.05", "p > 0.05", False, False),
        ("12 failed", "13 failed", True, False),
        ("1234 h", "1,234 h", False, True),
        ("at 1 234", "at (1,234)", False, True),
        ("1.5 2.5 TRUE NA", "[np.float64(1.5), 2.5, np.True_, nan]", False, True),
        ("safe", "not safe", False, False),
        ("a 1\nb 2", "b 2\na 1", False, False),
        ("a 1", "a 1\nb 2", False, False),
    ],
)
def test_only_spacing_brackets_and_commas_may_differ(r, python, rounds, is_same):
    none = Literals(Workspace([]), Workspace([]))
    assert (first_fault(r, python, rounds, none, MatchTolerance(1e-9, 0)) is None) == is_same


@pytest.mark.parametrize(
    ("r", "python", "verdict"),
    [
        ("for (i in 1:2) cat(i, x[i], '\\n')", "for k in (0, 1): print(k + 1, x[k])", "pass"),
        ("k <- which.max(x); print(x[k])", "k = x.argmax(); print(f'{x[k]:.3f}')", "pass"),
        ("k <- which.max(x); print(k)", "k = x.argmax(); print(k)", "fail"),
        ("print(paste('Mean', mean(x)))", "print('Mean', x.mean())", "pass"),
        ("print(x); cat('done\\n')", "print('done')", "pass"),
        ("print(x); cat('done\\n')", "print(x / 2); print('done')", "not shown"),
        ("d <- data.frame(x); d", TABLE + "print(d.to_string())", "pass"),
        ("d <- data.frame(x); d", TABLE + "print(d.to_string(index=False))", "pass"),
        ("d <- data.frame(x); d", TABLE + "print((-d).to_string())", "not shown"),
        ("if (min(x) < 3) cat('ALERT')", "if x.min() > 3: print('ALERT')", "fail"),
        (
            "dir.create('out'); write(x, 'out/x')",
            "import os; os.mkdir('out'); x.tofile('out/x', ' ')",
            "pass",
        ),
        ("for (v in x[x < 4]) cat('low', v, '\\n')", "for v in x[x < 5]: print('low', v)", "fail"),
        ("y <- round(x); cat('n', sum(x > 4))", "y = x.round(); print('n', 4 + 1 / 3)", "fail"),
        ("MTTF <- mean(x)", "mttf = x.mean()", "not shown"),
        ("m <- mean(x); y <- 2 * m", "y = 2 * x.mean()", "not shown"),
        ("warning('only ', length(x))", "warnings.warn(f'only {x.size}')", "pass"),
        ("warning('only ', length(x))", "warnings.warn(f'only {x.size - 1}')", "fail"),
        ("y <- as.numeric('a')", "y = np.log(-1)", "pass"),
        ("if (min(x) < 0) warning('negative')", "warnings.warn('negative')", "fail"),
        (
            "v <- c(low = min(x), high = max(x))",
            "import pandas as pd; v = pd.Series([x.min(), x.max()], ['least', 'most'])",
            "fail",
        ),
        (
            "cat('Lot', mean(x), file = 'r.txt')",
            "print('Rig', x.mean(), file=open('r.txt', 'w'))",
            "fail",
        ),
        ("write(x, 'r.txt')", "print(*x, file=open('other.txt', 'w'))", "fail"),
    ],
)
def test_the_verdict(compare, r, python, verdict):
    done = compare(X_IN_R + r, X + python, "--strict")
    assert done.verdict.startswith(verdict.capitalize()), done.out + done.err


def test_what_python_alone_prints_is_named_and_an_ignored_figure_may_differ(compare):
    r, python = (
        "took <- 0.31; cat('took', took, 'of', 4 + 1, '\\n')",
        "print('took', 0.77, 'of', {})",
    )
    done = compare(r, python.format(5) + "; print('SAFE')", "--strict", "--ignore", "took,typo")
    assert done.status == 0
    assert 'lines that Python alone prints ("SAFE")' in done.prose
    assert "--ignore typo matches nothing" in done.prose
    assert compare(r, python.format(6), "--strict", "--ignore", "took").status == 1


@pytest.mark.parametrize("is_in_full", [False, True])
def test_trials_never_touch_the_real_files(compare, tmp_path, is_in_full):
    folder = f"{tmp_path.as_posix()}/" if is_in_full else ""
    Path("out").mkdir()
    Path("lives.csv").write_text(LIVES)
    Path("helpers.R").write_text("twice <- function(x) 2 * x")
    Path("helpers.py").write_text("def twice(x): return 2 * x")
    r = f"""source('helpers.R'); x <- twice(read.csv('{folder}lives.csv')$hours)
    unlink('{folder}out/x.txt'); write(x, '{folder}out/x.txt', 1)"""
    python = f"""import pandas as pd, helpers
x = helpers.twice(pd.read_csv('{folder}lives.csv').hours)
x.to_csv('{folder}out/x.txt', header=False, index=False)"""
    found = compare(r, python, "--strict", "--trials", "2", "--json").json
    assert [(x["outcome"], x["tables"]) for x in found["trials"]] == [("pass", ["lives.csv"])] * 2
    assert Path("lives.csv").read_text() == LIVES
    assert [*map(float, Path("out/x.txt").read_text().split())] == [200 + 15 * x for x in range(20)]


def test_a_failed_trial_can_be_repeated_and_an_ignored_table_stays_whole(compare):
    Path("lives.csv").write_text(LIVES)
    r, python = "n <- nrow(read.csv('lives.csv'))", "open('lives.csv').read(); n = 20"
    (trial,) = compare(r, python, "--strict", "--repeat-trial", "2", "--json").json["trials"]
    assert (trial["number"], trial["findings"][0][:23]) == (2, "n: R has 18, Python 20.")
    assert len(Path(trial["folder"], "lives.csv").read_text().split()) == 19
    shutil.rmtree(next(x for x in Path(trial["folder"]).parents if "scratch-trial" in x.name))
    assert compare(r, python, "--strict", "--ignore", "lives.csv").status == 0


def test_a_trial_in_which_r_stops_is_no_evidence(compare):
    Path("lives.csv").write_text(LIVES)
    r = "n <- nrow(read.csv('lives.csv')); stopifnot(n == 20)"
    found = compare(r, "open('lives.csv').read(); n = 20", "--strict", "--json").json
    assert (found["verdict"], {x["outcome"] for x in found["trials"]}) == (
        "not shown",
        {"no evidence"},
    )


def test_trials_are_refused_for_a_script_that_wrote_outside(compare, tmp_path_factory):
    out = (tmp_path_factory.mktemp("elsewhere") / "u.txt").as_posix()
    r = f"set.seed(1); write(runif(1), '{out}')"
    python = f"from qmu_r import *\nset_seed(1); print(*runif(1), file=open('{out}', 'w'))"
    done = compare(r, python, "--strict")
    assert (done.status, "outside its folder" in done.prose) == (1, True)
    assert Path(out).read_text() == "0.2655087\n"
    assert "other seeds and data" in compare(r, python, "--strict", "--trials", "0").prose


def test_workers_that_set_their_own_seeds_get_other_ones_too(compare):
    r = """set.seed(1); workers <- parallel::makeCluster(1)
    u <- parallel::parSapply(workers, 1:2, function(k) { set.seed(k); runif(1) })"""
    python = """from qmu_r import *; from joblib import Parallel, delayed
set_seed(1); u = np.ravel(Parallel(2)(delayed({})(k) for k in (1, 2)))"""
    right = "import numpy as np\n" + python.format("lambda k: runif(1, rng=RStream(k))")
    assert compare(r, right, "--strict", "--trials", "1").status == 0
    stuck = "lambda k: np.ravel([0.2655086631421, 0.18488225992769])[k - 1]"
    done = compare(r, "import numpy as np\n" + python.format(stuck), "--strict", "--trials", "1")
    assert done.status == 1


@pytest.mark.parametrize(
    "encode", [str.encode, lambda x: x.encode("utf-16"), lambda x: gzip.compress(x.encode())]
)
def test_a_table_keeps_its_heading_and_its_rows_whole(encode):
    rows = [f'{at};"unit\n{at}; old";{at},5\r\n' for at in range(30)]
    head, foot = "Rig 7, 2024\r\n# 3 columns\r\nid;name;hours\r\n-;-;h\r\n", "End\r\n"
    found = shuffled(Path("a.csv.gz"), content := encode("".join([head, *rows, foot])), 1)
    text = (gzip.decompress(found) if content[0] == 0x1F else found).decode(
        "utf-16" if content[0] == 0xFF else "utf-8"
    )
    assert text.startswith(head)
    assert text.endswith(foot)
    kept = [f"{row}\r\n" for row in text[len(head) : -len(foot)].split("\r\n")[:-1]]
    assert (len({*kept} & {*rows}), len(kept)) == (27, 27)
    assert kept != sorted(kept, key=rows.index)


@pytest.mark.parametrize("options", [["--trials", "2"], ["--strict", "--trials", "-1"]])
def test_trials_need_strict_and_a_count(compare, options):
    assert "--trials" in compare("x <- 1", "x = 1", *options).err


@pytest.mark.parametrize(
    ("r", "python"),
    [
        (
            "write(n, 'n.txt'); invisible(system('cp n.txt {out}'))",
            "print(n, file=open('n.txt', 'w'))",
        ),
        (
            "cl <- parallel::makeCluster(1)\n"
            "invisible(parallel::parLapply(cl, n, function(n) write(n, '{out}')))",
            "print(n, file=open('{out}', 'w'))",
        ),
        (
            "invisible(parallel::mclapply(c(n, n), function(n) write(n, '{out}'), mc.cores = 2))",
            "print(n, file=open('{out}', 'w'))",
        ),
        ("", "import os; os.system(f'echo {{n}} > {out}')"),
    ],
)
@pytest.mark.skipif(sys.platform == "win32", reason="needs a shell and forks")
def test_no_trial_reaches_a_file_that_a_program_or_a_worker_writes(
    compare, tmp_path_factory, r, python
):
    out = tmp_path_factory.mktemp("published") / "n.txt"
    Path("lives.csv").write_text(LIVES)
    r = "n <- nrow(read.csv('lives.csv'))\n" + r.format(out=out)
    python = "n = len(open('lives.csv').readlines()) - 1\n" + python.format(out=out)
    done = compare(r, python, "--strict")
    assert "Trials were refused" in done.prose, done.out + done.err
    assert (done.status, out.read_text()) == (1, "20\n")


def test_the_record_may_not_replace_the_data(compare):
    Path("lives.csv").write_text(LIVES)
    r, python = "n <- nrow(read.csv('lives.csv'))", "n = len(open('lives.csv').readlines()) - 1"
    assert compare(r, python, "--html", "lives.csv").status == 2
    assert Path("lives.csv").read_text() == LIVES
