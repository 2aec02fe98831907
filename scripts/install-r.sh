#!/usr/bin/env bash
# Installs R, the R packages that the tests use, and the rpy2 that fits that R.
# Usage: scripts/install-r.sh PYTHON
set -euo pipefail
python=$1
here=$(dirname "$0")

packages='"evd", "foreach", "iterators", "MASS", "boot", "survival", "knitr", "ggplot2",
  "fitdistrplus", "maxLik", "fExtremes", "dplyr", "tidyr", "readr", "stringr", "purrr",
  "lubridate", "reshape2"'

has_packages() {
  Rscript -e "for (p in c($packages)) loadNamespace(p)" >/dev/null 2>&1
}

if ! has_packages || ! "$python" -c 'import rpy2' 2>/dev/null; then
  if command -v apt-get >/dev/null; then
    # r-base-dev, libtirpc-dev and python3-dev are what rpy2 compiles against.
    debian=$(echo "$packages" | tr '[:upper:]' '[:lower:]' | sed -E 's/"([^"]+)",?/r-cran-\1/g')
    # shellcheck disable=SC2086
    "$here/apt-install.sh" r-base-core r-base-dev $debian libtirpc-dev python3-dev
  elif ! has_packages; then
    echo 'Install R 4.2 or later and a C compiler. Then run this in R, and try again:' >&2
    echo "  install.packages(c($packages))" >&2
    exit 1
  fi
fi

# Recent releases of rpy2 load only R 4.5 and later.
rpy2=$(Rscript -e 'cat(if (getRversion() >= "4.5") "rpy2>=3.6" else "rpy2==3.5.17")')
"$python" -m pip install --quiet "$rpy2"
