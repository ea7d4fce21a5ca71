package trace

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
)

const byteOrderMark = 0x1a2b3c4d

// A packetSource returns the next packet, which holds until the next call.
type packetSource func() ([]byte, gopacket.CaptureInfo, layers.LinkType, error)

// IsCapture reports whether input that starts so is pcap or pcapng.
func IsCapture(start []byte) bool {
	return captureFormat(bufio.NewReader(bytes.NewReader(start))) != nil
}

// captureFormat returns what opens the input, or nil if that is no capture.
func captureFormat(in *bufio.Reader) func(io.Reader) (packetSource, error) {
	magic, _ := in.Peek(4)
	switch string(magic) {
	case "\xa1\xb2\xc3\xd4", "\xd4\xc3\xb2\xa1", "\xa1\xb2\x3c\x4d", "\x4d\x3c\xb2\xa1":
		return openPcap
	case "\n\r\r\n":
		// Text could start so too, but would not go on with the mark of a byte order.
		if b, _ := in.Peek(12); len(b) == 12 && (binary.BigEndian.Uint32(b[8:]) == byteOrderMark || binary.LittleEndian.Uint32(b[8:]) == byteOrderMark) {
			return openPcapng
		}
	}
	return nil
}

func openPcap(r io.Reader) (packetSource, error) {
	file, err := pcapgo.NewReader(r)
	if err != nil {
		return nil, err
	}
	file.SetSnaplen(maxMessage) // so that a damaged length is not read as one packet
	return func() ([]byte, gopacket.CaptureInfo, layers.LinkType, error) {
		data, info, err := file.ZeroCopyReadPacketData()
		if err == io.EOF && info.CaptureLength > 0 {
			err = io.ErrUnexpectedEOF
		}
		return data, info, file.LinkType(), err
	}, nil
}

func openPcapng(r io.Reader) (packetSource, error) {
	blocks := &checkedBlocks{in: bufio.NewReader(r), order: binary.LittleEndian}
	file, err := pcapgo.NewNgReader(blocks, pcapgo.NgReaderOptions{WantMixedLinkType: true, SkipUnknownVersion: true})
	if err != nil {
		return nil, err
	}
	return func() (data []byte, info gopacket.CaptureInfo, link layers.LinkType, err error) {
		defer func() {
			if cause := recover(); cause != nil { // pcapgo trusts the lengths and values of options
				err = fmt.Errorf("a block is damaged: %v", cause)
			}
		}()
		data, info, err = file.ZeroCopyReadPacketData()
		if len(info.AncillaryData) > 0 {
			link, _ = info.AncillaryData[0].(layers.LinkType)
		}
		return data, info, link, err
	}, nil
}

func readCapture(in io.Reader, open func(io.Reader) (packetSource, error), out *queue) error {
	next, err := open(in)
	if err != nil {
		return fmt.Errorf("%w in its file header: %w", ErrCut, err)
	}
	n := &network{out: out}
	defer n.flush()
	var unknownLink error
	for number := 1; out.err == nil; number++ {
		data, info, link, err := next()
		switch {
		case errors.Is(err, ErrCut):
			return err
		case err == io.EOF:
			return unknownLink
		case err != nil:
			return fmt.Errorf("%w at packet %d: %w", ErrCut, number, err)
		}
		n.at = Place{Packet: number, Time: info.Timestamp.UTC()}
		if !n.frame(link, data) && unknownLink == nil {
			unknownLink = fmt.Errorf("packets of link type %d (%v) cannot be read", int(link), link)
		}
	}
	return nil
}
