// Package wire is the messages and the state of sites, as site.proto defines them.
package wire

import (
	"fmt"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
)

//go:generate go -C _gen run .

// Version is that of the messages, and of the collectives that they carry. Sites whose versions differ do not fit together.
const Version = 1

// Unmarshal reads a Description or Contents of at most so many columns. It counts them first, since an
// entry that takes two bytes in a message takes a hundred in memory.
func Unmarshal(data []byte, into proto.Message, columns int) error {
	const otherFields = 1 << 10 // classes among them
	for rest, fields := data, 0; len(rest) > 0; fields++ {
		_, _, size := protowire.ConsumeField(rest)
		if size < 0 {
			return protowire.ParseError(size)
		}
		if rest = rest[size:]; fields > columns+otherFields {
			return fmt.Errorf("it has more columns than the plan's max-weights of %d", columns)
		}
	}
	return proto.UnmarshalOptions{DiscardUnknown: true}.Unmarshal(data, into)
}
