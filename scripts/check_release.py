"""Installs the package as users do, outside the checkout, and runs every command.

One environment gets the wheel with the oldest dependencies that pyproject.toml allows. The other
gets the newest, from a git URL. Only ``scan`` and ``compare`` have R on its path, if there is one.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
DESIGN = "simulated-campaign.csv --alpha 1e-3 --model weibull"
COMMANDS = (
    "--version",
    "analyze margins.csv --system series(shaft,seal) --html report.html",
    "analyze simulated-ageing.csv --threshold 40 --fail-when below --lot lot --covariate age",
    "analyze margins.csv --column shaft --threshold 1 --method gumbel",
    "analyze percent-cells.xlsx --threshold 2%",
    "analyze difftime.rds --threshold 180min",
    "tolerance margins.csv --column shaft --basis B",
    "predict simulated-beams.csv --system B6 --failures 5,8 --plot predict.png",
    "bound margins.csv --column shaft --p 1e-4 --method ET --plot bound.svg",
    f"design next {DESIGN}",
    f"design estimate {DESIGN} --plot design.pdf",
    "reproduce report",
    "reproduce binary --reps 10",
    "reproduce tailbounds --reps 50 --plot figures.png",
    "study coverage --reps 2 --margins gpd1 --jobs 2 --checkpoint run --json",
    "study loadshare --reps 2 --k 1 --json",
    "study tailbounds --reps 2 --n 50 --methods ET --json",
    "study binary --reps 1 --json",
)
OPTIONS = {
    "nlm-print": ("--rtol", "1e-9,m=1e-5"),
    "source-field": ("--ignore", "moments$source"),
    "residuals": ("--atol", "1e-12"),
    "fitted": ("--rtol", "gamma.fit=1e-8,accelerated=2e-9"),
}
MISTAKES = {
    "suspensions": ("- 0.9", "- 0.1"),
    "bearings": ("n // 10 - 1", "n // 10"),
    "pumps": ("r.sd(", "np.std("),
}
LIBRARY = """
import importlib.resources, qmu_r
assert "site-packages" in qmu_r.__file__, qmu_r.__file__
assert importlib.resources.files("qmu_r").joinpath("py.typed").is_file()
for name in dir(qmu_r):
    getattr(qmu_r, name)
"""


def run(*command: object, folder: Path, env: dict[str, str] | None = None, worst: int = 0) -> str:
    words = [str(word) for word in command]
    done = subprocess.run(words, cwd=folder, env=env, capture_output=True, text=True)
    if not 0 <= done.returncode <= worst or "Traceback" in done.stderr:
        sys.exit(f"{' '.join(words)} gave status {done.returncode}:\n{done.stdout}{done.stderr}")
    return done.stdout


def oldest() -> list[str]:
    """The lower bounds as pins. They have no wheels for a later Python than 3.12."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    pins = [re.sub(">=([^,]+).*", r"==\1", each) for each in project["dependencies"]]
    return pins if sys.version_info < (3, 13) else []


def check_migrations(program: Path, folder: Path, env: dict[str, str]) -> None:
    """The made-up pairs get their verdicts, and each example passes until it has a mistake."""
    kinds = {"right": True, "fitting": True, "listed": True, "wrong": False, "strict": False}
    for kind, should_pass in kinds.items():
        pairs = Path(shutil.copytree(ROOT / "tests" / "migration" / "pairs" / kind, folder / kind))
        for r_file in pairs.glob("*.R*"):
            twin = next(x for x in map(r_file.with_suffix, (".py", ".ipynb")) if x.exists())
            words = ["compare", r_file, twin, "--seed", 1, "--json", *OPTIONS.get(r_file.stem, ())]
            words += ["--strict"] if kind == "strict" else []
            found = json.loads(run(program, *words, folder=pairs, env=env, worst=1))
            if found["ok"] != should_pass:
                sys.exit(f"qmu-r compare misjudged {kind}/{r_file.name}")
    for name, (right, wrong) in MISTAKES.items():
        script = folder / f"{name}.py"
        command = (
            program,
            "compare",
            f"{name}.R",
            script,
            "--strict",
            "--json",
            "--html",
            "record.html",
        )
        run(program, "scan", f"{name}.R", folder=folder, env=env)
        run(*command, folder=folder, env=env)
        script.write_text(script.read_text("utf-8").replace(right, wrong), "utf-8")
        if json.loads(run(*command, folder=folder, env=env, worst=1))["ok"]:
            sys.exit(f"qmu-r compare missed the mistake in {script.name}")


def check(title: str, folder: Path, *requirements: object) -> None:
    shutil.copytree(ROOT / "examples", folder)
    for name in ("percent-cells.xlsx", "difftime.rds"):
        shutil.copy(ROOT / "tests" / "inputs" / name, folder)
    run(sys.executable, "-m", "venv", "--without-pip", "env", folder=folder)
    scripts = folder / "env" / "bin"
    pip = sys.executable, "-m", "pip", "--python", scripts / "python"
    run(*pip, "install", "--no-compile", *requirements, folder=folder)

    env = {name: x for name, x in os.environ.items() if not name.startswith(("R_", "PYTHON"))}
    env["PATH"] = str(scripts)  # Without R.
    run(scripts / "python", "-c", LIBRARY, folder=folder, env=env)
    commands = [command.split() for command in COMMANDS]
    if data := env.get("QMU_R_LOADSHARE_DATA"):
        commands.append(["reproduce", "loadshare", "--data", str(Path(data).resolve())])
    for words in commands:
        output = run(scripts / "qmu-r", *words, folder=folder, env=env)
        if "--json" in words and json.loads(output)["failures"]:
            sys.exit(f"qmu-r {' '.join(words)} had failures:\n{output}")
    if rscript := shutil.which("Rscript"):
        with_r = env | {"PATH": os.pathsep.join([str(Path(rscript).parent), os.defpath])}
        check_migrations(scripts / "qmu-r", folder, with_r)
    print(f"{title}: {len(commands)} commands ran.", flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        top = Path(name)
        source = top / "source"
        shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "site"))
        author = "-c", "user.name=qmu-r", "-c", "user.email=", "-c", "commit.gpgsign=false"
        for step in (["init"], ["add", "."], [*author, "commit", "-m", "Release check"]):
            run("git", *step, folder=source)
        run(sys.executable, "-m", "pip", "wheel", "--no-deps", source, folder=top)
        check("The wheel, on the oldest dependencies", top / "a", *top.glob("*.whl"), *oldest())
        check("A git URL, on the newest", top / "b", f"git+{source.as_uri()}")


if __name__ == "__main__":
    main()
