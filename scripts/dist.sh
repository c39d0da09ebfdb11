#!/bin/sh
# Builds release archives into dist/. The same commit and Go version give the same bytes.
# usage: dist.sh VERSION OS/ARCH...
# It needs GNU tar, and zip for Windows.
set -eu
cd "$(dirname "$0")/.."
version=$1
shift
export CGO_ENABLED=0 TZ=UTC LC_ALL=C
moment=${SOURCE_DATE_EPOCH:-$(git log -1 --format=%ct)}
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
mkdir -p dist
dist=$PWD/dist

# The licences of Go and of the modules in the program ask to be passed on with it.
copy_licences() {
	{
		echo "go $(go env GOROOT)"
		go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}' ./cmd/lgm-gpu
	} | sort -u | while read -r module folder; do
		mkdir -p "$1/$module"
		find "$folder/" -maxdepth 1 -type f \( -iname 'licen[cs]e*' -o -iname 'copying*' -o -iname 'notice*' \) -exec cp {} "$1/$module" \;
	done
}

for platform; do
	export GOOS="${platform%/*}" GOARCH="${platform#*/}"
	name=lgm-gpu-$version-$GOOS-$GOARCH
	go build -trimpath -buildvcs=false -ldflags "-s -X github.com/lgm-gpu/lgm.release=$version" -o "$stage/$name/" ./cmd/lgm-gpu
	git ls-files LICENSE README.md docs examples | xargs cp --parents -t "$stage/$name"
	copy_licences "$stage/$name/licenses"
	chmod -R u=rwX,go=rX "$stage/$name"
	find "$stage/$name" -exec touch -d "@$moment" {} +
	if [ "$GOOS" = windows ]; then
		rm -f "$dist/$name.zip"
		(cd "$stage" && find "$name" | sort | zip -qX "$dist/$name.zip" -@)
	else
		tar -C "$stage" --sort=name --owner=0 --group=0 --numeric-owner -I 'gzip -n' -cf "$dist/$name.tar.gz" "$name"
	fi
done
cd dist
sha256sum "lgm-gpu-$version"-* | tee SHA256SUMS
