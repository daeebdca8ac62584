//go:build corpus

package corpus

import (
	"path/filepath"
	"testing"

	"github.com/bufbuild/protocompile"
	"github.com/google/go-cmp/cmp"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/testing/protocmp"
	"google.golang.org/protobuf/types/descriptorpb"

	"helm-sandbox/internal/apis/envd/filesystempb"
	"helm-sandbox/internal/apis/envd/processpb"
	. "helm-sandbox/test/harness"
)

// byName sorts a kind of declaration, since their order means nothing on the wire.
func byName[T interface{ GetName() string }]() cmp.Option {
	return protocmp.SortRepeated(func(a, b T) bool { return a.GetName() < b.GetName() })
}

func TestOurProtoFilesDeclareWhatE2BsDo(t *testing.T) {
	for _, ours := range []protoreflect.FileDescriptor{
		processpb.File_processpb_process_proto, filesystempb.File_filesystempb_filesystem_proto,
	} {
		dir, name := filepath.Split(files(t, "corpus/api/envd/"+filepath.Base(ours.Path()))[0])
		resolver := protocompile.WithStandardImports(&protocompile.SourceResolver{ImportPaths: []string{dir}})
		compiler := protocompile.Compiler{Resolver: resolver}
		theirs, err := compiler.Compile(t.Context(), name)
		Must(t, err)

		diff := cmp.Diff(protodesc.ToFileDescriptorProto(theirs[0]), protodesc.ToFileDescriptorProto(ours),
			protocmp.Transform(),
			protocmp.IgnoreFields(&descriptorpb.FileDescriptorProto{}, "name", "options"),
			byName[*descriptorpb.DescriptorProto](),
			byName[*descriptorpb.EnumDescriptorProto](),
			byName[*descriptorpb.EnumValueDescriptorProto](),
			byName[*descriptorpb.MethodDescriptorProto](),
		)
		if diff != "" {
			t.Errorf("%s differs (-theirs +ours):\n%s", name, diff)
		}
	}
}
