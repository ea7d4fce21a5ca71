package relay

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// A NamespacedStore can serve many relays, each with permissions and counters of its own.
// [NewMemoryStore] and package sqlstore return one, and package storetest checks one of your own.
type NamespacedStore interface {
	Store

	// Namespace returns the store of that name. The empty name is the default one, in which the
	// methods of Store act. A name is printable UTF-8 of at most 255 bytes.
	Namespace(name string) Store
}

func inNamespace(store Store, name string) (Store, error) {
	if name == "" {
		return store, nil
	}
	if len(name) > 255 || !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl) {
		return nil, fmt.Errorf("relay: Config.Namespace %.64q is not printable UTF-8 of at most 255 bytes", name)
	}
	all, ok := store.(NamespacedStore)
	if !ok {
		return nil, errors.New("relay: Config.Namespace needs a store that implements NamespacedStore")
	}
	return all.Namespace(name), nil
}

// sealedFor returns what a token is bound to, so that relays which share their keys cannot open one
// another's. The default namespace adds nothing.
func (r *Relay) sealedFor(context ...string) []string {
	if r.config.Namespace == "" {
		return context
	}
	return append(context, r.config.Namespace)
}
