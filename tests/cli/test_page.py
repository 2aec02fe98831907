"""The HTML report, in a real browser."""

import hashlib
import html
import json
import os
import re
import shutil
import subprocess

import pandas as pd
import pytest

from qmu_r import RStream, rnorm
from qmu_r.cli.main import run

NAME = '<b onclick="x">&amp; $x_1$ {{7*7}}\x07</b>' + "w" * 60
SHOWN = NAME.replace("\x07", "\\x07")

# Shows the report at a phone's width, and writes down what the browser made of it.
PROBE = """<body><iframe src="page.html" width="360" height="700"></iframe><pre></pre><script>
document.querySelector("iframe").onload = event => {
  const view = event.target.contentWindow, page = view.document, root = page.documentElement;
  document.querySelector("pre").textContent = JSON.stringify({
    overflow: root.scrollWidth - root.clientWidth,
    widths: [...page.images].map(image => image.naturalWidth),
    requests: view.performance.getEntriesByType("resource").length,
    intruders: page.querySelectorAll("b, script, [onclick]").length,
    sections: [...page.querySelectorAll("[id]")].map(element => element.id),
    finding: page.getElementById("finding").innerText,
    text: page.body.innerText,
  });
};
</script>"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, stream = tmp_path_factory.mktemp("page"), RStream(2001)
    frame = pd.DataFrame({NAME: rnorm(1000, -2, 1, rng=stream), "b": rnorm(1000, -6, rng=stream)})
    frame.to_csv(folder / "data.csv", index=False)
    options = ["--html", folder / "page.html", "--system", f"series('{NAME}', b)", "--phi", "0.02"]
    assert run(["analyze", str(folder / "data.csv"), *map(str, options)]) == 0
    return folder


def chromium(folder, *arguments):
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs Chromium, which `make test` installs")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync allow-file-access-from-files"
    flags += " no-sandbox" if os.geteuid() == 0 else ""
    command = [
        program,
        *(f"--{flag}" for flag in flags.split()),
        f"--user-data-dir={folder}/profile",
    ]
    return subprocess.run([*command, *arguments], capture_output=True, text=True, timeout=90).stdout


@pytest.fixture(scope="module")
def seen(folder):
    (folder / "probe.html").write_text(PROBE)
    document = chromium(folder, "--dump-dom", (folder / "probe.html").as_uri())
    return json.loads(html.unescape(re.search("<pre>(.*)</pre>", document, re.DOTALL)[1]))


@pytest.mark.slow
def test_it_opens_with_the_finding(seen):
    assert seen["sections"] == ["finding", "results", "plots", "warnings", "methods", "repeat"]
    assert seen["finding"].startswith("An estimated 1.8% of systems fail, and with 95%")


def test_it_fits_a_phone_and_draws_its_plots_from_itself(seen, folder):
    assert (seen["overflow"], seen["requests"]) == (0, 0)
    assert len(seen["widths"]) == 12
    assert all(seen["widths"])
    assert "://" not in (folder / "page.html").read_text()


def test_a_name_is_text(seen):
    assert seen["intruders"] == 0
    assert f"{SHOWN} 18 of 1,000 failed" in seen["text"]


def test_it_says_how_to_repeat_it(seen, folder):
    assert hashlib.sha256((folder / "data.csv").read_bytes()).hexdigest() in seen["text"]
    assert re.search("qmu-r analyze data.csv --system .* --phi 0.02\n", seen["text"])
    assert "b: No unit failed" in seen["text"]
    assert str(folder) not in seen["text"]


def test_it_prints_on_a_few_pages(folder):
    chromium(folder, f"--print-to-pdf={folder}/page.pdf", (folder / "page.html").as_uri())
    assert 2 <= len(re.findall(rb"/Type\s*/Page\b", (folder / "page.pdf").read_bytes())) <= 6
