// Package wire is the messages and the state of sites, as site.proto defines them.
package wire

import (
	"errors"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
)

//go:generate go -C _gen run .

// Version is that of the messages, and of the collectives that they carry. Sites whose versions differ do not fit together.
const Version = 1

// ErrEntries is that of a message with more than Unmarshal was told to take.
var ErrEntries = errors.New("it has more entries than the plan allows")

// Unmarshal reads a message whose lists and maps, at any depth, have at most so many entries together. It
// counts them first, since one that takes two bytes in a message may take a hundred in memory.
func Unmarshal(data []byte, into proto.Message, entries int) error {
	if err := count(data, into.ProtoReflect().Descriptor(), &entries); err != nil {
		return err
	}
	return proto.UnmarshalOptions{DiscardUnknown: true}.Unmarshal(data, into)
}

// count recurs no deeper than site.proto does.
func count(data []byte, message protoreflect.MessageDescriptor, left *int) error {
	for len(data) > 0 {
		number, kind, size := protowire.ConsumeField(data)
		if size < 0 {
			return protowire.ParseError(size)
		}
		var content []byte
		if _, _, tag := protowire.ConsumeTag(data); kind == protowire.BytesType {
			content, _ = protowire.ConsumeBytes(data[tag:])
		}
		data = data[size:]
		field := message.Fields().ByNumber(number)
		switch {
		case field == nil:
			continue
		case field.IsPacked():
			*left -= max(1, len(content)) // each takes a byte or more
		case field.Cardinality() == protoreflect.Repeated:
			*left--
		}
		if *left < 0 {
			return ErrEntries
		}
		if field.Message() != nil {
			if err := count(content, field.Message(), left); err != nil {
				return err
			}
		}
	}
	return nil
}
