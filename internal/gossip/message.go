package gossip

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
)

// Version is the first byte of a message. docs/formats.md has the rest.
const Version = 1

// message is all that a node tells one neighbour in a tick.
type message struct {
	header
	items []item
}

// header is the sender's state, so the latest makes up for any that were lost.
type header struct {
	from, to            uint64
	incarnation, number uint64 // the sender's, and its tick
	// The sender has had all messages from heardFirst to heardLast of the receiver's incarnation answers.
	answers, heardFirst, heardLast uint64
	flags                          uint64

	epoch   uint64
	roster  uint64 // a digest of the epoch's first collective, and so of who is in it; 0 until known
	rosters uint64
	// collective is how many the program has completed, and shape tells what kind it is waiting in, or is 0.
	collective, shape uint64
}

// The flags.
const (
	decided = 1 << iota
	lossy   // the sender has missed a message of late
)

func (h *header) fields() []*uint64 {
	return []*uint64{
		&h.from, &h.to, &h.incarnation, &h.number, &h.answers, &h.heardFirst, &h.heardLast, &h.flags,
		&h.epoch, &h.roster, &h.rosters, &h.collective, &h.shape,
	}
}

// item is a value that is sent until it has arrived. Its key stands for its payload.
type item struct {
	key
	payload []byte
}

type key struct {
	kind                       kind
	collective, index, version uint64
}

type kind uint64

const (
	linkState    kind = iota // the neighbours that node index does not hear; collective is their digest
	verdict                  // version is the receiver's rosters
	share                    // node index's part of a collective
	partial                  // the sum over a subtree; version is the tree's digest
	total                    // the root's sum
	posted                   // the value in slot index
	announcement             // the root's, for all
	kinds
)

func (k kind) ofCollective() bool { return k >= share }

func (m *message) encode() []byte {
	const numbersOfItem = 5
	fields := m.fields()
	size := 1 + binary.MaxVarintLen64*(len(fields)+numbersOfItem*len(m.items))
	for _, it := range m.items {
		size += len(it.payload)
	}
	data := append(make([]byte, 0, size), Version)
	for _, field := range fields {
		data = binary.AppendUvarint(data, *field)
	}
	for _, it := range m.items {
		for _, v := range [numbersOfItem]uint64{uint64(it.kind), it.collective, it.index, it.version, uint64(len(it.payload))} {
			data = binary.AppendUvarint(data, v)
		}
		data = append(data, it.payload...)
	}
	return data
}

var errCutShort = errors.New("it is cut short")

// decode reads a message for a graph of so many nodes. The payloads are parts of data.
func decode(data []byte, nodes int) (m message, err error) {
	if len(data) == 0 {
		return m, errCutShort
	}
	if data[0] != Version {
		return m, fmt.Errorf("it is of version %d, and this release reads version %d", data[0], Version)
	}
	if data, err = readNumbers(data[1:], m.fields()...); err != nil {
		return m, err
	}
	for len(data) > 0 {
		var it item
		var size uint64
		data, err = readNumbers(data, (*uint64)(&it.kind), &it.collective, &it.index, &it.version, &size)
		switch {
		case err != nil || size > uint64(len(data)):
			return m, errCutShort
		case it.kind >= kinds:
			return m, fmt.Errorf("it has an item of the unknown kind %d", it.kind)
		case it.kind == posted && it.index >= slots || it.kind != posted && it.index >= uint64(nodes):
			return m, fmt.Errorf("it has an item whose index, %d, is out of range", it.index)
		case len(m.items) == mostItems(nodes):
			return m, errors.New("it has more items than a node can offer")
		case it.kind == linkState && !isNodeList(data[:size], nodes):
			return m, errors.New("it has a link state that is no list of nodes")
		}
		it.payload, data = data[:size:size], data[size:]
		m.items = append(m.items, it)
	}
	return m, nil
}

// mostItems is a link state for each node, the verdict, and all of three collectives.
func mostItems(nodes int) int {
	const stages, sumAndAnnouncement = 3, 2
	return nodes + 1 + stages*(nodes+slots+sumAndAnnouncement)
}

func isNodeList(data []byte, nodes int) bool {
	for packed := range slices.Chunk(data, 4) {
		if len(packed) < 4 || binary.LittleEndian.Uint32(packed) >= uint32(nodes) {
			return false
		}
	}
	return len(data) <= 4*nodes
}

func readNumbers(data []byte, into ...*uint64) (rest []byte, err error) {
	for _, field := range into {
		v, size := binary.Uvarint(data)
		if size <= 0 {
			return nil, errCutShort
		}
		*field, data = v, data[size:]
	}
	return data, nil
}
