// Command gen does what protoc would for site.proto, with only the Go tools that go.mod pins.
package main

import (
	"bytes"
	"context"
	"errors"
	"log"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/bufbuild/protocompile"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/types/descriptorpb"
	"google.golang.org/protobuf/types/pluginpb"
)

const folder, source = "..", "site.proto"

func main() {
	compiler := protocompile.Compiler{Resolver: &protocompile.SourceResolver{ImportPaths: []string{folder}}, SourceInfoMode: protocompile.SourceInfoStandard}
	files, err := compiler.Compile(context.Background(), source)
	if err != nil {
		log.Fatal(err)
	}
	request, err := proto.Marshal(&pluginpb.CodeGeneratorRequest{
		FileToGenerate: []string{source}, Parameter: proto.String("paths=source_relative"),
		ProtoFile: []*descriptorpb.FileDescriptorProto{protodesc.ToFileDescriptorProto(files[0])},
	})
	if err == nil {
		err = errors.Join(generate("protoc-gen-go", request), generate("protoc-gen-go-grpc", request))
	}
	if err != nil {
		log.Fatal(err)
	}
}

func generate(plugin string, request []byte) error {
	command := exec.Command("go", "tool", plugin)
	command.Stdin, command.Stderr = bytes.NewReader(request), os.Stderr
	output, err := command.Output()
	if err != nil {
		return err
	}
	var response pluginpb.CodeGeneratorResponse
	if err = proto.Unmarshal(output, &response); response.Error != nil {
		return errors.New(response.GetError())
	}
	for _, file := range response.File {
		err = errors.Join(err, os.WriteFile(filepath.Join(folder, file.GetName()), []byte(file.GetContent()), 0o644))
	}
	return err
}
