//go:build !linux

package datagram

import (
	"errors"
	"net"
)

func dedicate(*net.UDPConn) (batcher, error) { return nil, errors.ErrUnsupported }
