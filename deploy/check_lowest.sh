#!/bin/sh
# Test the oldest version that pyproject.toml allows of each dependency. Run it as `make lowest`.
set -eu
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
"$PYTHON" -m venv "$scratch"

sed -n '/^dependencies = /,/^]/s/^ *"\([^">]*\)>=\([0-9.]*\).*/\1==\2/p' pyproject.toml \
    | tee "$scratch/lowest"
"$scratch/bin/pip" install --quiet --constraint "$scratch/lowest" --editable '.[test]'

# The tests that lean most on these libraries. Their deprecations of each other are not ours to mend.
"$scratch/bin/python" -m pytest --numprocesses 2 --dist loadfile -W ignore::DeprecationWarning \
    tests/released tests/engine/test_reference.py \
    tests/service/test_bad_input.py tests/service/test_buffers.py tests/service/test_operations.py \
    tests/service/test_price.py tests/service/test_protocol.py \
    tests/service/test_overload.py::test_with_several_workers_sigterm_closes_the_port_at_once
