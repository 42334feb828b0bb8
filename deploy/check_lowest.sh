#!/bin/sh
# Test the oldest version that pyproject.toml allows of each dependency. Run it as `make lowest`.
set -eu
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
"$PYTHON" -m venv "$scratch"

sed -n '/^dependencies = /,/^]/s/^ *"\([^">]*\)>=\([0-9.]*\).*/\1==\2/p' pyproject.toml \
    | tee "$scratch/lowest"
"$scratch/bin/pip" install --quiet --constraint "$scratch/lowest" --editable '.[test]'

# The tests that lean most on these libraries. Their own deprecations of each other are not ours.
"$scratch/bin/python" -m pytest --numprocesses 2 --dist loadfile -W ignore::DeprecationWarning \
    tests/released tests/service tests/engine/test_reference.py \
    --deselect tests/service/test_openapi.py::test_the_file_has_not_drifted
