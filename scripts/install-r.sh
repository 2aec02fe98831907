#!/usr/bin/env bash
# Installs R, the R packages that the tests use, and the rpy2 that fits that R.
# Usage: scripts/install-r.sh PYTHON
set -euo pipefail
python=$1
here=$(dirname "$0")

has_packages() {
  Rscript -e 'for (p in c("evd", "foreach", "iterators", "MASS", "boot", "survival")) loadNamespace(p)' >/dev/null 2>&1
}

if ! has_packages || ! "$python" -c 'import rpy2' 2>/dev/null; then
  if command -v apt-get >/dev/null; then
    # r-base-dev, libtirpc-dev and python3-dev are what rpy2 compiles against.
    "$here/apt-install.sh" r-base-core r-base-dev r-cran-evd r-cran-foreach r-cran-iterators \
      r-cran-mass r-cran-boot r-cran-survival libtirpc-dev python3-dev
  elif ! has_packages; then
    echo 'Install R 4.2 or later and a C compiler. Then run this in R, and try again:' >&2
    echo '  install.packages(c("evd", "foreach", "iterators", "MASS", "boot", "survival"))' >&2
    exit 1
  fi
fi

# Recent releases of rpy2 load only R 4.5 and later.
rpy2=$(Rscript -e 'cat(if (getRversion() >= "4.5") "rpy2>=3.6" else "rpy2==3.5.17")')
"$python" -m pip install --quiet "$rpy2"
