package trace

import (
	"bufio"
	"encoding/binary"
	"fmt"
)

// The types of pcapng's blocks that hold a length of their own.
const (
	sectionBlock   = 0x0a0d0d0a
	interfaceBlock = 1
	oldPacketBlock = 2
	simpleBlock    = 3
	packetBlock    = 6
)

// checkedBlocks passes on a pcapng file up to the first length that cannot be true. pcapgo
// allocates whatever a block asks for, which in a damaged one may be 4 GB.
type checkedBlocks struct {
	in    *bufio.Reader
	order binary.ByteOrder
	left  uint32 // of the block in hand
}

func (c *checkedBlocks) Read(buf []byte) (int, error) {
	if c.left == 0 {
		if err := c.checkNext(); err != nil {
			return 0, err
		}
	}
	n, err := c.in.Read(buf[:min(uint32(len(buf)), c.left)])
	c.left -= uint32(n)
	return n, err
}

func (c *checkedBlocks) checkNext() error {
	const longestHead = 24
	head, _ := c.in.Peek(longestHead) // the next read brings any error again
	field := func(at int) uint32 {
		if len(head) < at+4 {
			return 0
		}
		return c.order.Uint32(head[at:])
	}
	kind := field(0)
	if kind == sectionBlock {
		if c.order = binary.LittleEndian; field(8) != byteOrderMark {
			c.order = binary.BigEndian
		}
	}
	var asked uint32
	switch kind {
	case interfaceBlock:
		if field(12) > maxMessage { // only the size that its packets might have had
			c.order.PutUint32(head[12:], maxMessage)
		}
	case oldPacketBlock, packetBlock:
		asked = field(20)
	case simpleBlock:
		asked = field(8)
	}
	if asked > maxMessage || len(head) >= 8 && field(4) < 12 {
		return fmt.Errorf("a block is damaged: it has %d bytes, and says that it holds %d", field(4), asked)
	}
	c.left = max(field(4), 8)
	return nil
}
