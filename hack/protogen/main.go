// Command protogen generates Go code from the .proto files in the folders below SOURCE, and writes it below OUTPUT.
// It stands in for protoc, so that Go is the only tool that a developer needs.
package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/bufbuild/protocompile"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/descriptorpb"
	"google.golang.org/protobuf/types/pluginpb"
)

// plugin is one of the tools in go.mod, with its options.
type plugin struct {
	tool    string
	options string
}

// The empty suffix puts a service's client and handler in the package of its messages.
var plugins = []plugin{
	{tool: "protoc-gen-go", options: "paths=source_relative"},
	{tool: "protoc-gen-connect-go", options: "paths=source_relative,package_suffix="},
}

func main() {
	if err := run(context.Background(), os.Args[1:]); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, args []string) error {
	if len(args) != 2 {
		return errors.New("usage: protogen SOURCE OUTPUT")
	}
	source, output := args[0], args[1]
	request, err := compile(ctx, source)
	if err != nil {
		return err
	}
	for _, p := range plugins {
		files, err := p.generate(ctx, request)
		if err != nil {
			return fmt.Errorf("running %s: %w", p.tool, err)
		}
		if err := write(output, files); err != nil {
			return err
		}
	}
	return nil
}

// compile returns what protoc would send to a plugin.
func compile(ctx context.Context, source string) (*pluginpb.CodeGeneratorRequest, error) {
	names, err := fs.Glob(os.DirFS(source), "*/*.proto")
	if err != nil {
		return nil, err
	}
	compiler := protocompile.Compiler{
		Resolver:       protocompile.WithStandardImports(&protocompile.SourceResolver{ImportPaths: []string{source}}),
		SourceInfoMode: protocompile.SourceInfoStandard,
	}
	files, err := compiler.Compile(ctx, names...)
	if err != nil {
		return nil, err
	}
	request := &pluginpb.CodeGeneratorRequest{FileToGenerate: names}
	seen := map[string]bool{}
	for _, file := range files {
		request.ProtoFile = append(request.ProtoFile, withImports(file, seen)...)
	}
	return request, nil
}

// withImports lists a file after those that it imports, as plugins demand. It leaves out the files already seen.
func withImports(file protoreflect.FileDescriptor, seen map[string]bool) []*descriptorpb.FileDescriptorProto {
	if seen[file.Path()] {
		return nil
	}
	seen[file.Path()] = true
	var files []*descriptorpb.FileDescriptorProto
	for i := range file.Imports().Len() {
		files = append(files, withImports(file.Imports().Get(i).FileDescriptor, seen)...)
	}
	return append(files, protodesc.ToFileDescriptorProto(file))
}

func (p plugin) generate(
	ctx context.Context, request *pluginpb.CodeGeneratorRequest,
) ([]*pluginpb.CodeGeneratorResponse_File, error) {
	request = proto.CloneOf(request)
	request.Parameter = &p.options
	input, err := proto.Marshal(request)
	if err != nil {
		return nil, err
	}
	command := exec.CommandContext(ctx, "go", "tool", p.tool)
	command.Stdin = bytes.NewReader(input)
	command.Stderr = os.Stderr
	output, err := command.Output()
	if err != nil {
		return nil, err
	}
	var response pluginpb.CodeGeneratorResponse
	if err := proto.Unmarshal(output, &response); err != nil {
		return nil, err
	}
	if response.Error != nil {
		return nil, errors.New(response.GetError())
	}
	return response.GetFile(), nil
}

func write(output string, files []*pluginpb.CodeGeneratorResponse_File) error {
	for _, file := range files {
		path := filepath.Join(output, file.GetName())
		if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
			return err
		}
		if err := os.WriteFile(path, []byte(file.GetContent()), 0o644); err != nil {
			return err
		}
	}
	return nil
}
