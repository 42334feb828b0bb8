#!/bin/sh
# Rewrite the pinned requirements from a fresh install. Run it as `make pins`.
set -eu
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
"$PYTHON" -m venv "$scratch"

pins() {
    "$scratch/bin/pip" install --quiet "$1" >&2
    "$scratch/bin/pip" freeze --exclude step-pricer > "$scratch/$2"
}
pins . service
pins '.[test,lint,plot]' all

{
    echo "# What the service needs. Written by \`make pins\`."
    cat "$scratch/service"
} > requirements.txt
{
    echo "# What the tests, linters and figures need besides. Written by \`make pins\`."
    grep -vxFf "$scratch/service" "$scratch/all"
} > requirements-dev.txt
