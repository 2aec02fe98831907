name: CI
on: [push, pull_request]
permissions:
  contents: read
jobs:
  ci:
    runs-on: ubuntu-latest
    # Debian has Chromium as a package, where Ubuntu has only a snap.
    container: debian:12
    timeout-minutes: 40
    steps:
      - run: apt-get update -qq && apt-get install -y -qq git make
      - uses: actions/checkout@v4
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE" && bash .ci/run
  without-r:
    # Parity is by the snapshots here, and the tests that need R or Chromium are skipped.
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 40
    steps:
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: python -m pip install --editable ".[cluster,fast,dev,docs]" pytest pytest-regressions
      - run: python -m qmu_r analyze examples/margins.csv --html report.html
      - run: python -m pytest -q -n 2 --dist loadfile -m "not r"
      - run: python -m mkdocs build --strict
