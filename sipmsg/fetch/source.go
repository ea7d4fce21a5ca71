package fetch

import (
	"bytes"
	"context"
)

// A Document is what a URL leads to.
type Document struct {
	MediaType string // in lower case, without parameters; "" if the server named none
	Body      []byte
}

// A Source gets documents. [Client] is the one that uses the network.
type Source interface {
	// Get returns the document at url, or an error that wraps [ErrTooLarge] if its body has more
	// than maxBytes. It is called concurrently, and returns promptly when ctx ends.
	Get(ctx context.Context, url string, maxBytes int) (Document, error)
}

// SourceFunc makes a [Source] of a function.
type SourceFunc func(ctx context.Context, url string, maxBytes int) (Document, error)

// Get calls f.
func (f SourceFunc) Get(ctx context.Context, url string, maxBytes int) (Document, error) {
	return f(ctx, url, maxBytes)
}

// Fixed returns a source that has the same body at every URL and never uses the network.
func Fixed(body []byte) Source {
	body = bytes.Clone(body)
	return SourceFunc(func(_ context.Context, _ string, maxBytes int) (Document, error) {
		if len(body) > maxBytes {
			return Document{}, tooLarge("document", maxBytes, "bytes")
		}
		return Document{Body: bytes.Clone(body)}, nil
	})
}
