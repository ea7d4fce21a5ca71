//go:build !linux

package datagram

import (
	"errors"
	"net"
)

const dontWait = 0 // nothing is written in batches here

func dedicate(*net.UDPConn) (batcher, error) { return nil, errors.ErrUnsupported }
