package registry

import (
	"bytes"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"hash"
	"io"
	"sync/atomic"

	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/stream"
	"github.com/google/go-containerregistry/pkg/v1/types"
)

// skippableFrameMagic starts a frame that every zstd decoder passes over (RFC 8878, section 3.1.2).
const skippableFrameMagic = 0x184D2A50

var errNotUnpacked = errors.New("a checkpoint's layer is never unpacked here")

// streamedBlob is a layer that is compressed already, and whose digest is known once it has been sent.
// The library's stream.Layer would compress it again.
type streamedBlob struct {
	body io.Reader
	hash hash.Hash
	size int64

	opened atomic.Bool
	// result is nil until the body has ended.
	result atomic.Pointer[v1.Descriptor]
}

func newStreamedBlob(body io.Reader) *streamedBlob {
	return &streamedBlob{body: io.MultiReader(bytes.NewReader(uniqueFrame()), body), hash: sha256.New()}
}

// uniqueFrame gives a layer a digest of its own, and leaves its content as it is.
func uniqueFrame() []byte {
	text := rand.Text()
	frame := binary.LittleEndian.AppendUint32(nil, skippableFrameMagic)
	frame = binary.LittleEndian.AppendUint32(frame, uint32(len(text)))
	return append(frame, text...)
}

func (b *streamedBlob) Read(p []byte) (int, error) {
	n, err := b.body.Read(p)
	b.hash.Write(p[:n])
	b.size += int64(n)
	if errors.Is(err, io.EOF) {
		b.result.Store(&v1.Descriptor{Digest: sha256Hash(b.hash.Sum(nil)), Size: b.size})
	}
	return n, err
}

func (b *streamedBlob) Compressed() (io.ReadCloser, error) {
	if b.opened.Swap(true) {
		return nil, stream.ErrConsumed
	}
	return io.NopCloser(b), nil
}

func (b *streamedBlob) Digest() (v1.Hash, error) {
	if result := b.result.Load(); result != nil {
		return result.Digest, nil
	}
	return v1.Hash{}, stream.ErrNotComputed
}

func (b *streamedBlob) Size() (int64, error) {
	if result := b.result.Load(); result != nil {
		return result.Size, nil
	}
	return 0, stream.ErrNotComputed
}

func (*streamedBlob) MediaType() (types.MediaType, error) { return types.OCILayerZStd, nil }

func (*streamedBlob) DiffID() (v1.Hash, error) { return v1.Hash{}, errNotUnpacked }

func (*streamedBlob) Uncompressed() (io.ReadCloser, error) { return nil, errNotUnpacked }

func sha256Hash(sum []byte) v1.Hash {
	return v1.Hash{Algorithm: "sha256", Hex: hex.EncodeToString(sum)}
}

func describe(content []byte, mediaType types.MediaType) v1.Descriptor {
	sum := sha256.Sum256(content)
	return v1.Descriptor{MediaType: mediaType, Digest: sha256Hash(sum[:]), Size: int64(len(content))}
}
