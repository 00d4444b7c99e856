#!/bin/sh
# Build the image with buildah and run it on a mounted folder. Needs root, buildah and debootstrap,
# but no Docker engine and no image registry: the base image is bootstrapped here.
set -eu
cd "$(dirname "$0")/.."
scratch="$(mktemp -d)"
trap 'rm -rf "$scratch"' EXIT
export BUILDAH_ISOLATION=chroot STORAGE_DRIVER=vfs
containers() { buildah --root "$scratch/storage" --runroot "$scratch/run" "$@"; }

root="${DEBIAN_ROOT:-$scratch/root}" # an existing Debian 13 root saves some minutes
[ -d "$root" ] || debootstrap --variant=minbase trixie "$root"
base="$(containers from scratch)"
containers copy -q "$base" "$root" /
# pip must trust whatever this machine trusts.
containers copy -q "$base" /etc/ssl/certs/ca-certificates.crt /host-certificates.crt
containers config --env PIP_CERT=/host-certificates.crt --env PATH=/usr/sbin:/usr/bin "$base"
containers commit -q --rm "$base" debian-base
containers build --build-arg BASE=debian-base -f docker/Dockerfile -t perthoed .

mkdir -m 777 "$scratch/data"
container="$(containers from perthoed)"
inside() { containers run -v "$scratch/data:/data" "$container" -- "$@"; }
test "$(inside id -u)" != 0
# `buildah run` ignores the entry point, so it is spelled out.
inside sh /opt/perthoed/entrypoint.sh select
grep -q '"ranks": 2' "$scratch/data/results/select/result.json"
test -s "$scratch/data/results/select/boreholes.png"
inside sh /opt/perthoed/entrypoint.sh init study
inside sh /opt/perthoed/entrypoint.sh check study --set basin.mesher=gmsh
inside sh /opt/perthoed/entrypoint.sh evaluate study results/select/boreholes.csv
echo "The image works."
