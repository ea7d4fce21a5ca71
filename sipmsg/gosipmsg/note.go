package gosipmsg

import (
	"crypto/x509"
	"reflect"
)

// A note is a value that travels with one of gosip's messages, among its log fields. Nothing on the
// wire can set one, and gosip copies a request's fields to each response that it makes from it.
type note interface {
	// String is the field's name, and all that a log shows of its value.
	String() string
}

// A peerNote holds the certificates of the connection that a message came on.
type peerNote struct {
	source string
	chain  []*x509.Certificate
}

func (peerNote) String() string { return "sipguard_peer" }

// A fromNote holds the From that the caller sent, where a filter has replaced it.
type fromNote[H any] struct{ lines []H }

func (fromNote[H]) String() string { return "sipguard_from" }

func addNote(msg any, n note) {
	reflecting(func() {
		with := reflect.ValueOf(msg).MethodByName("WithFields")
		with.Call([]reflect.Value{reflect.ValueOf(map[string]any{n.String(): n}).Convert(with.Type().In(0))})
	})
}

func noteOf[N note](msg any) (n N, ok bool) {
	if fields := reflect.ValueOf(msg).MethodByName("Fields"); fields.IsValid() {
		reflecting(func() {
			if value := fields.Call(nil)[0].MapIndex(reflect.ValueOf(n.String())); value.IsValid() {
				n, ok = value.Interface().(N)
			}
		})
	}
	return n, ok
}
