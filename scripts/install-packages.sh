#!/bin/sh
# Installs groups of Debian 12 packages. It leaves apt alone if all are present.
#   runtime  the OpenCL loader, and PoCL as a driver for the processor
#   test     runtime, and all else that `make test` can use
#   r        for `make check-r`
#   peers    for `make bench`
#   slurm    for `make slurm-test`
set -eu

runtime="ocl-icd-libopencl1 pocl-opencl-icd"
packages=
for group in "${@:-runtime}"; do
	case $group in
	runtime) packages="$packages $runtime" ;;
	test) packages="$packages $runtime oclgrind clang-15 libclc-15 gcc libc6-dev opencl-c-headers python3 make" ;;
	r) packages="$packages r-cran-rstan r-cran-posterior r-cran-loo r-cran-jsonlite" ;;
	peers) packages="$packages python3-scipy python3-threadpoolctl libopenblas0 r-cran-rstan r-cran-posterior r-cran-jsonlite r-cran-bh r-cran-rcppeigen r-base-dev" ;;
	slurm) packages="$packages slurm-wlm munge iproute2" ;;
	*)
		echo "usage: $0 [runtime] [test] [r] [peers] [slurm]" >&2
		exit 2
		;;
	esac
done

if ! command -v dpkg-query >/dev/null; then
	echo "$0 needs apt. Install the equivalents of:$packages" >&2
	exit 1
fi
absent=
for package in $packages; do
	dpkg-query --show --showformat='${db:Status-Status}\n' "$package" 2>/dev/null | grep -qx installed || absent="$absent $package"
done
[ -n "$absent" ] || exit 0

root=
[ "$(id -u)" = 0 ] || root=sudo
$root apt-get update -qq
$root env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends $absent
