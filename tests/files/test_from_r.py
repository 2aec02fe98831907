"""Files that a real R writes."""

import shutil
import subprocess
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from qmu_r import read_table
from qmu_r.files.table import load_table

nan = np.nan
SCRIPT = r"""
d <- data.frame(x = c(-1.5, NA, 0.001, 2), "n 2" = c(3L, NA, 9L, 4L), check.names = FALSE)
rownames(d) <- c(2, 5, 6, 11)
write.csv(d, "d.csv"); write.csv2(d, "d.csv2"); write.table(d, "d.txt")
write.table(d, "d.tsv", sep = "\t", row.names = FALSE, quote = FALSE, dec = ",")
saveRDS(d, "d.rds"); saveRDS(d, "xz.rds", compress = "xz"); saveRDS(d, "bz.rds", compress = "bzip2")
saveRDS(d, "raw.rds", compress = FALSE); saveRDS(d, "ascii.rds", ascii = TRUE)
saveRDS(d, "old.rds", version = 2); saveRDS(as.matrix(d), "matrix.rds")
saveRDS(as.list(d), "list.rds")
set.seed(1); f <- function(a) a + 1; g <- compiler::cmpfun(f); e <- new.env(); phi <- 0.01
fit <- lm(x ~ 1, d); form <- y ~ x; .hidden <- 1:9
save.image("image.RData")

saveRDS(d$x, "vector.rds"); write.csv(d$x, "vector.csv"); write.table(d$x, "vector.txt")
saveRDS(data.frame(i = 1:3, g = factor(c(10, NA, 30)), on = as.Date("2026-01-01") + 0:2,
                   ok = c(TRUE, NA, FALSE), s = c("a", "b", NA), x = c(1, 5, 2.5)), "kinds.rds")
saveRDS(data.frame(x = c("1.5", "oops", "2")), "stray.rds")
one <- data.frame(x = c(1, 5)); two <- list(x = c(2, 7, 3), y = c(a = 0.5, b = 1))
save(one, two, file = "several.RData")
saveRDS(f, "function.rds"); saveRDS(1:1e9, "vast.rds")
saveRDS(lapply(1:20, function(i) 1:4e7), "many.rds")

local({
  x <- sort(c(2.5, -1, 4)); blob <- as.raw(1:9); z <- c(1i, 2); total <- sum; sd2 <- sd
  busy <- function(a) { for (i in 1:3) a <- sapply(a, function(b) if (b > 0) b else -b); a }
  for (i in 1:3) busy(1)
  fit <- glm(c(0, 1, 0, 1) ~ c(1, 2, 4, 3), family = binomial)
  Rig <- setRefClass("Rig", fields = list(load = "numeric"), where = globalenv())
  rig <- Rig$new(load = 1); last <- as.character(c(7, 8, 9.5))
  save(list = c(setdiff(ls(), c("x", "last")), "x", "last"), file = "work.RData")
  save(blob, z, busy, fit, x, last, file = "work-ascii.RData", ascii = TRUE)
})
saveRDS(structure(c(1.5, 97, 2, -3), na_values = 97, na_range = c(-9, -1),
                  class = c("haven_labelled_spss", "haven_labelled", "double")), "haven.rds")
surv <- function(type) structure(cbind(time = c(5, 7, 2), status = c(1, 0, NA)),
                                 type = type, class = "Surv")
saveRDS(list(life = surv("left"), ok = c(TRUE, FALSE, TRUE)), "left.rds")
saveRDS(surv("interval"), "interval.rds")
saveRDS(list(zzz = c(1.5, 2)), "native.rds", compress = FALSE)
x <- c(1.5, 2.5, 7); wanted <- c("mean", "sd"); save(x, wanted, file = "apart.RData")
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    if not shutil.which("Rscript"):
        pytest.skip("needs R, which `make test` installs")
    folder = tmp_path_factory.mktemp("r")
    subprocess.run(["Rscript", "-"], input=SCRIPT, text=True, cwd=folder, check=True)
    return folder


@pytest.mark.parametrize(
    "name",
    [
        *("d.csv", "d.csv2", "d.txt", "d.tsv", "image.RData"),
        *(f"{kind}.rds" for kind in ("d", "xz", "bz", "raw", "ascii", "old", "matrix", "list")),
    ],
)
def test_one_data_frame_in_every_form(name, folder):
    expected = {"x": [-1.5, nan, 0.001, 2], "n 2": [3, nan, 9, 4]}
    np.testing.assert_equal(read_table(folder / name).to_dict("list"), expected)


@pytest.mark.parametrize("name", ["vector.rds", "vector.csv", "vector.txt"])
def test_a_vector_is_called_x(name, folder):
    np.testing.assert_equal(read_table(folder / name).to_dict("list"), {"x": [-1.5, nan, 0.001, 2]})


def test_a_factors_codes_are_not_data(folder):
    frame = read_table(folder / "kinds.rds")
    assert list(frame["g"].dropna()) == ["10", "30"]
    assert frame["on"][2] == "2026-01-03"
    roles = {"i": "row numbers", "g": "labels", "on": "dates", "ok": "labels", "s": "labels"}
    assert frame.attrs["roles"] == roles


def test_objects_of_several_lengths_keep_apart(folder):
    expected = {"one.x": [1, 5, nan], "two.x": [2, 7, 3], "y": [0.5, 1, nan]}
    np.testing.assert_equal(read_table(folder / "several.RData").to_dict("list"), expected)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("stray.rds", "row 2, .*'oops'"),
        ("function.rds", "holds no vector"),
        ("vast.rds", "too large"),
        ("many.rds", "too large: the limits are"),
        ("left.rds", "row 2.*'life'.*censored"),
        ("interval.rds", "Surv object of type 'interval'"),
    ],
)
def test_faults_are_named(name, message, folder):
    with pytest.raises(ValueError, match=message):
        read_table(folder / name)


@pytest.mark.parametrize("name", ["d.rds", "raw.rds"])
def test_a_file_cut_anywhere_is_refused(name, folder, tmp_path):
    data = (folder / name).read_bytes()
    for end in range(8, len(data), 7):
        (tmp_path / name).write_bytes(data[:end])
        with pytest.raises(ValueError, match="cut short"):
            read_table(tmp_path / name)


@pytest.mark.parametrize("name", ["work.RData", "work-ascii.RData"])
def test_data_after_code_models_and_bytes(name, folder):
    assert read_table(folder / name).to_dict("list") == {"x": [-1, 2.5, 4], "last": [7, 8, 9.5]}


def test_havens_missing_codes(folder):
    np.testing.assert_equal(read_table(folder / "haven.rds")["x"].tolist(), [1.5, nan, 2, nan])


def test_a_surv_object_beside_other_columns(folder):
    table = load_table(folder / "left.rds", censored=True)
    np.testing.assert_equal(table.frame["life"].tolist(), [5, 7, nan])
    assert table.censoring["life"].tolist() == [0, -1, 0]
    assert read_table(folder / "left.rds", columns=["ok"])["ok"].tolist() == [
        "TRUE",
        "FALSE",
        "TRUE",
    ]


def test_one_vectors_words_drop_nothing_from_another(folder):
    assert read_table(folder / "apart.RData")["x"].tolist() == [1.5, 2.5, 7]


def test_the_encoding_of_the_header(folder, tmp_path):
    data = (folder / "native.rds").read_bytes()
    rest = data[18 + data[17] :].replace(b"\0\4\0\x09\0\0\0\3zzz", b"\0\0\0\x09\0\0\0\3zzz")
    name = "\u0432\u0435\u0441"
    (tmp_path / "a.rds").write_bytes(
        data[:17] + b"\6CP1251" + rest.replace(b"zzz", name.encode("cp1251"))
    )
    assert list(read_table(tmp_path / "a.rds")) == [name]


def test_threads_leave_the_warnings_alone(folder):
    read_table(folder / "d.rds")
    before = list(warnings.filters)
    with ThreadPoolExecutor(8) as pool:
        assert len(list(pool.map(read_table, [folder / "image.RData"] * 40))) == 40
    assert warnings.filters == before
