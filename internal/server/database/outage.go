package database

import (
	"context"
	"errors"
	"net"
)

// IsOutage reports whether an error means that the server is away for now, and not that a setting
// is wrong, which waiting would not mend.
func IsOutage(err error) bool {
	const cannotConnectNow = "57P03" // PostgreSQL is starting or stopping
	var state interface{ SQLState() string }
	if errors.As(err, &state) {
		return state.SQLState() == cannotConnectNow
	}
	_, unreachable := errors.AsType[*net.OpError](err)
	_, unresolved := errors.AsType[*net.DNSError](err)
	return unreachable || unresolved || errors.Is(err, context.DeadlineExceeded)
}
