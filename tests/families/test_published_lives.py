"""Meeker and Escobar's life tests, each from one command, against the answers of R's survreg."""

from pathlib import Path

import pytest

LIVES = ["--censored", "event", "--counts", "count", "--fail-when", "below", "--json"]
ARRHENIUS = "arrhenius(celsius)"
TANTALUM = f"--method weibull --covariate log(volts) --covariate {ARRHENIUS} --at celsius=85"
CURVE = "quadratic(log(pstress))"


@pytest.fixture
def analysed(qmu, loadshare_source):
    def run(name, options):
        path = Path(loadshare_source).parent / "public-files" / f"{name}.csv"
        if not path.exists():
            pytest.skip("needs the folder public-files beside --loadshare-source")
        [found] = qmu("analyze", path, *LIVES, *options.split()).json["components"].values()
        return found

    return run


@pytest.mark.parametrize(
    ("name", "options", "wanted"),
    [
        (
            "bearingcage",
            "--method weibull --threshold 8000 --phi 0.1",
            {"shape": 2.035319, "scale": 11792.18, "quantile": 3903.127},
        ),
        (
            "devicea",
            f"--method lognormal --covariate {ARRHENIUS} --at 10 --threshold 30000",
            {ARRHENIUS: 0.627879, "sigma": 0.9778233, "pi": 0.02277663},
        ),
        (
            "tantalum",
            f"{TANTALUM} --at volts=51.5 --threshold 1000",
            {"log(volts)": -20.0941362, ARRHENIUS: 0.3261019, "sigma": 2.332632, "pi": 0.02173419},
        ),
        ("tantalum", f"{TANTALUM} --at volts=62.5 --threshold 1000", {"pi": 0.1099254}),
        (
            "superalloy",
            f"--column kilocycles --method weibull --covariate {CURVE} --at 80 --threshold 10",
            {"intercept": 217.611143, "log(pstress)": -85.522376, "log(pstress)^2": 8.482727}
            | {"sigma": 0.3747399, "quantile": 55.29074},
        ),
    ],
)
def test_the_published_answers(analysed, name, options, wanted):
    found = analysed(name, options)
    figures = {name: (found | found["coefficients"])[name]["estimate"] for name in wanted}
    assert figures == pytest.approx(wanted, rel=1e-6)


@pytest.mark.parametrize(("term", "status"), [("log(pstress)", "failed"), (CURVE, "held")])
def test_the_superalloys_curvature_fails_a_straight_line(analysed, term, status):
    options = f"--column kilocycles --method weibull --covariate {term} --at 80 --threshold 10"
    checks = analysed("superalloy", options)["assumptions"]
    assert [each["status"] for each in checks if each["check"] == "linear"] == [status]
