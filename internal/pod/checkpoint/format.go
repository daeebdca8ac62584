// Package checkpoint writes what a sandbox has changed in its files as a layer, and restores such a layer.
//
// A layer is a tar, compressed with zstd, with each folder before what it holds. It differs from an image's layer in
// two ways. A container cannot see what it has deleted, so a changed folder is followed by a listing of the names in
// it, in place of whiteouts. And archive/tar cannot write holes, so a sparse file is stored as its extents.
package checkpoint

import (
	"archive/tar"
	"time"
)

// Options say which files a layer is taken from, or restored to.
type Options struct {
	// Root is the folder that stands for "/".
	Root string
	// Since is when the container started. What has not changed since then is the image's. Restore ignores it.
	Since time.Time
	// Volumes are taken and restored whole. They are paths as the container sees them, such as "/workspace".
	// Every other mount point is skipped.
	Volumes []string
	// Mounts are further paths that count as mount points, where a root only stands for a container's.
	Mounts []string
}

// The PAX records that a layer adds to tar.
const (
	// recordVersion is in the global header with which a layer starts.
	recordVersion = "HELMSANDBOX.version"
	// recordListing marks an entry that holds all the names in its folder, each followed by a NUL.
	recordListing = "HELMSANDBOX.listing"
	// recordSparseSize is the size of a sparse file. Its entry holds extents, each followed by its data.
	recordSparseSize = "HELMSANDBOX.sparse.size"
)

const (
	formatVersion = "1"
	// listingName is only for people who list a layer. recordListing decides, so a file may have this name too.
	listingName = ".wh..listing"
	// windowSize sets the memory that zstd needs on both sides, which counts against the sandbox's limit.
	windowSize = 512 << 10
	bufferSize = 128 << 10
	// maxPath is Linux's PATH_MAX. It also bounds how many folders a restore holds open.
	maxPath = 4096
)

func versionHeader() *tar.Header {
	return &tar.Header{Typeflag: tar.TypeXGlobalHeader, PAXRecords: map[string]string{recordVersion: formatVersion}}
}
