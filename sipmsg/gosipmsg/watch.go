package gosipmsg

import (
	"strconv"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

// Transport describes gosip's sip.Transport. M stands for sip.Message.
type Transport[M any] interface {
	Messages() <-chan M
	Send(msg M) error
	IsReliable(network string) bool
	IsStreamed(network string) bool
}

// Watch returns a transaction layer that looks at each response which a server sends, since gosip
// lets a handler respond without going through any wrapper:
//
//	srv := gosip.NewServer(config, nil, gosipmsg.Watch(transaction.NewLayer, dialogs), logger)
//
// It shows the response to dialogs, which may be nil. And where a filter has changed From, as a
// label does, it gives a response that was made from the request the caller's own From again.
func Watch[T Transport[M], M Message[H], H Header[H], L, X any](newLayer func(T, L) X, dialogs *sipmsg.Dialogs) func(T, L) X {
	return func(transport T, logger L) X {
		// A fork whose transports have more methods goes unwatched, which admits nobody.
		if watched, ok := any(watchedTransport[M, H]{transport, dialogs}).(T); ok {
			transport = watched
		}
		return newLayer(transport, logger)
	}
}

type watchedTransport[M Message[H], H Header[H]] struct {
	Transport[M]
	dialogs *sipmsg.Dialogs
}

func (t watchedTransport[M, H]) Send(msg M) error {
	if status, ok := strings.CutPrefix(msg.StartLine(), "SIP/2.0 "); ok {
		if sent, ok := noteOf[fromNote[H]](msg); ok {
			replaceLines(msg, "From", sent.lines)
		}
		if t.dialogs != nil {
			digits, reason, _ := strings.Cut(status, " ")
			code, _ := strconv.Atoi(digits)
			t.dialogs.Observe(sentResponse[H]{message[H]{msg}, code, reason})
		}
	}
	return t.Transport.Send(msg)
}

// A sentResponse is a response whose type a transport does not name.
type sentResponse[H Header[H]] struct {
	message[H]
	code   int
	reason string
}

func (r sentResponse[H]) Code() int      { return r.code }
func (r sentResponse[H]) Reason() string { return r.reason }
