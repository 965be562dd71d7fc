#!/usr/bin/env bash
# Installs the Python package in a new environment outside the checkout, and tests it there.
#
#   scripts/test-python.sh             a wheel that is built from the source distribution, and then pytest
#   scripts/test-python.sh --installs  also from the source distribution itself and from a git URL of HEAD; each
#                                      install runs the README's sample, with only NumPy beside it
#
# The builds are unoptimised, and reuse the dependencies in target/.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/common.sh
need_packages python3-venv libegl1 libegl-mesa0 libgl1-mesa-dri
need_python python/tests/requirements.txt
root=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$root/target} MATURIN_PEP517_ARGS="--profile dev" CARGO_INCREMENTAL=0
maturin sdist --out "$work"
cd "$work"

# `try_install NAME SOURCE` makes an environment of that name.
try_install() {
    python3 -m venv --without-pip "$1"
    pip --python "$1/bin/python" install --quiet "$2"
    sed -n '/^```python$/,/^```$/{/^```/!p}' "$root/README.md" | "$1/bin/python" -
    echo "From the $1: $("$1/bin/curvgrid" --version) runs the README's sample (at $SECONDS s)"
}

pip wheel --quiet --no-deps --no-build-isolation --no-cache-dir curvgrid-*.tar.gz
try_install wheel curvgrid-*-abi3-*.whl
if [ "${1:-}" = --installs ]; then
    try_install sdist curvgrid-*.tar.gz
    try_install repository "git+file://$root@$(git -C "$root" rev-parse HEAD)"
fi

# The tests' own packages are large, so the new environment borrows them.
site_packages() { "$1" -c 'import sysconfig; print(sysconfig.get_path("purelib"))'; }
site_packages python >"$(site_packages wheel/bin/python)/borrowed.pth"
wheel/bin/python -m pytest --quiet -p no:cacheprovider "$root/python/tests"
