#!/usr/bin/env bash
# Makes a virtual environment, installing Debian's Python first if need be.
# Usage: scripts/make-venv.sh PYTHON FOLDER
set -euo pipefail
python=$1

"$python" -c 'import ensurepip' 2>/dev/null || "$(dirname "$0")/apt-install.sh" python3 python3-venv
if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
  echo "qmu-r needs Python 3.11 or later. Name one with: make PYTHON=python3.11" >&2
  exit 1
fi
"$python" -m venv "$2"
