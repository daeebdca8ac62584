#!/bin/sh
# sweep.sh STORAGE frees the space of what the server has deleted from the bundled registry, while the registry runs.
#
# Distribution's own garbage-collect is safe only while nothing is uploaded. A delete removes a blob's link and leaves
# the link's folder empty. The server gives every blob a digest of its own, so that blob is then garbage.
set -eu
root=$1/docker/registry/v2
[ -d "$root/repositories" ] || exit 0

# A folder is also empty just before its link is written, which is why it must be a minute old.
find "$root/repositories" -type d -empty -mmin +1 \
  \( -path '*/_layers/sha256/*' -o -path '*/_manifests/revisions/sha256/*' \) |
  while read -r folder; do
    digest=${folder##*/}
    rm -rf "$root/blobs/sha256/$(printf %.2s "$digest")/$digest"
    rmdir "$folder"
  done

# These uploads were cut off.
find "$root/repositories" -type f -path '*/_uploads/*/data' -mmin +10 |
  while read -r data; do
    rm -rf "${data%/data}"
  done
