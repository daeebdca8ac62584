package mcp

import (
	"bytes"
	"cmp"
	"context"
	"encoding/base64"
	"fmt"
	"unicode/utf8"

	"connectrpc.com/connect"

	"helm-sandbox/internal/apis/envd/filesystempb"
	"helm-sandbox/internal/core/finding"
)

// The encodings of a file's content.
const (
	encodingText   = "text"
	encodingBase64 = "base64"
)

const maxListDepth = 10

type readInput struct {
	daemonRef
	Path   string `json:"path" jsonschema:"A relative path starts from the working folder."`
	Offset int64  `json:"offset,omitempty" jsonschema:"The byte to start from, such as the last part's nextOffset."`
}

type filePart struct {
	Content    string `json:"content"`
	Encoding   string `json:"encoding" jsonschema:"Either text or base64."`
	Truncated  bool   `json:"truncated,omitempty" jsonschema:"Set if the file goes on after this part."`
	NextOffset int64  `json:"nextOffset,omitempty"`
	Note       string `json:"note,omitempty"`
}

func (b *Backend) readFile(ctx context.Context, c *call, in readInput) (filePart, error) {
	if in.Offset < 0 {
		return filePart{}, inputErrorf("offset must be 0 or more, not %d", in.Offset)
	}
	d, err := b.openDaemon(ctx, c, in.daemonRef)
	if err != nil {
		return filePart{}, err
	}
	// The byte after the part tells whether the file goes on.
	data, err := d.download(ctx, in.Path, in.Offset, maxReadBytes+1)
	if err != nil {
		return filePart{}, fmt.Errorf("reading %s: %w", finding.Quote(in.Path), err)
	}
	return newFilePart(data, in.Offset), nil
}

// newFilePart encodes at most maxReadBytes of what was read at an offset. It cuts only between characters.
func newFilePart(data []byte, offset int64) filePart {
	var part filePart
	if len(data) > maxReadBytes {
		data = trimPartialEnd(data[:maxReadBytes])
		part.Truncated = true
		part.NextOffset = offset + int64(len(data))
		part.Note = fmt.Sprintf("The file is cut here. To read on, call again with the offset %d.", part.NextOffset)
	}
	if utf8.Valid(data) && bytes.IndexByte(data, 0) < 0 {
		part.Encoding = encodingText
		part.Content = string(data)
	} else {
		part.Encoding = encodingBase64
		part.Content = base64.StdEncoding.EncodeToString(data)
	}
	return part
}

type writeInput struct {
	daemonRef
	Path     string `json:"path" jsonschema:"A relative path starts from the working folder."`
	Content  string `json:"content"`
	Encoding string `json:"encoding,omitempty" jsonschema:"Either text, which is the default, or base64."`
}

type writeResult struct {
	BytesWritten int `json:"bytesWritten"`
}

func (in *writeInput) data() ([]byte, error) {
	switch in.Encoding {
	case "", encodingText:
		return []byte(in.Content), nil
	case encodingBase64:
		data, err := base64.StdEncoding.DecodeString(in.Content)
		if err != nil {
			return nil, inputErrorf("content is not base64: %v", err)
		}
		return data, nil
	}
	return nil, inputErrorf("encoding must be text or base64, not %s", finding.Quote(in.Encoding))
}

func (b *Backend) writeFile(ctx context.Context, c *call, in writeInput) (writeResult, error) {
	data, err := in.data()
	if err != nil {
		return writeResult{}, err
	}
	d, err := b.openDaemon(ctx, c, in.daemonRef)
	if err != nil {
		return writeResult{}, err
	}
	if err := d.upload(ctx, in.Path, data); err != nil {
		return writeResult{}, fmt.Errorf("writing %s: %w", finding.Quote(in.Path), err)
	}
	return writeResult{BytesWritten: len(data)}, nil
}

type listFilesInput struct {
	daemonRef
	Path  string `json:"path,omitempty" jsonschema:"The default is the working folder."`
	Depth int    `json:"depth,omitempty" jsonschema:"How many levels to list: 1 by default, up to 10."`
}

type fileInfo struct {
	Path        string `json:"path"`
	Type        string `json:"type" jsonschema:"One of file, folder, link and other."`
	Size        int64  `json:"size"`
	Permissions string `json:"permissions"`
	LinkTarget  string `json:"linkTarget,omitempty"`
}

type fileList struct {
	Entries []fileInfo `json:"entries"`
	Note    string     `json:"note,omitempty"`
}

var fileTypes = map[filesystempb.FileType]string{
	filesystempb.FileType_FILE_TYPE_FILE:      "file",
	filesystempb.FileType_FILE_TYPE_DIRECTORY: "folder",
	filesystempb.FileType_FILE_TYPE_SYMLINK:   "link",
}

func (b *Backend) listFiles(ctx context.Context, c *call, in listFilesInput) (fileList, error) {
	const hint = "List a folder further down, or with less depth, or use run_command."
	depth, err := numberInRange("depth", in.Depth, 1, maxListDepth)
	if err != nil {
		return fileList{}, err
	}
	d, err := b.openDaemon(ctx, c, in.daemonRef)
	if err != nil {
		return fileList{}, err
	}
	request := &filesystempb.ListDirRequest{Path: cmp.Or(in.Path, "."), Depth: uint32(depth)}
	response, err := d.files.ListDir(ctx, connect.NewRequest(request))
	if connect.CodeOf(err) == connect.CodeResourceExhausted {
		return fileList{}, inputErrorf("%s has too many entries. %s", finding.Quote(request.Path), hint)
	}
	if err != nil {
		return fileList{}, rpcError("listing "+finding.Quote(request.Path), err)
	}
	kept, note := cutList(response.Msg.GetEntries(), hint)
	list := fileList{Entries: make([]fileInfo, len(kept)), Note: note}
	for i, entry := range kept {
		list.Entries[i] = fileInfo{
			Path:        entry.GetPath(),
			Type:        cmp.Or(fileTypes[entry.GetType()], "other"),
			Size:        entry.GetSize(),
			Permissions: entry.GetPermissions(),
			LinkTarget:  entry.GetSymlinkTarget(),
		}
	}
	return list, nil
}
