#!/bin/sh
# Build the Dockerfile as it is and get a price from the image, with no Docker engine and no image
# registry. Run it as `make image`, as root on Debian with buildah and mmdebstrap.
set -eu
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export BUILDAH_ISOLATION=chroot

# The images live in the scratch folder, so the stand-in never shadows the real base image.
buildah() {
    command buildah --root "$scratch/images" --runroot "$scratch/run" --storage-driver vfs "$@"
}

echo "Making a stand-in for the base image: Debian with Python, from this machine's apt sources."
sources=/etc/apt/sources.list.d/debian.sources
test -f "$sources" || sources=/etc/apt/sources.list
mmdebstrap --quiet --variant=minbase --include=python3-venv,python-is-python3 \
    bookworm "$scratch/base.tar" "$sources"
base=$(buildah from scratch)
buildah add --quiet "$base" "$scratch/base.tar" / > /dev/null
buildah config --env PATH=/usr/bin:/bin --env PIP_NO_INDEX=1 --env PIP_FIND_LINKS=/wheels "$base"
name=$(sed -n 's/^FROM \([^ ]*\)$/\1/p' Dockerfile)
buildah commit --quiet --rm "$base" "docker.io/library/$name" > /dev/null

echo "Building the image."
"$PYTHON" -m pip download --quiet --only-binary :all: --python-version 3.11 \
    --dest "$scratch/wheels" --requirement requirements.txt hatchling
buildah build --quiet --pull-never --format docker --volume "$scratch/wheels:/wheels:ro" \
    --tag step-pricer . > /dev/null

echo "Serving from it."
container=$(buildah from --pull-never step-pricer)
buildah run "$container" -- python - < deploy/serve_once.py
