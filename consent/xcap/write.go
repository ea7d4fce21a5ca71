package xcap

import (
	"context"
	"errors"
	"io"
	"mime"
	"net/http"
	"time"

	"github.com/sipguard/sipguard/internal/xmldoc"
)

// errBusy means that another change holds the record.
var errBusy = errors.New("xcap: another change to the document is under way")

// write serves a PUT or a DELETE. Changes to one document take turns, and a request waits long
// enough to outlast the lease of a node that has died.
func (s *Server) write(w http.ResponseWriter, r *http.Request, res resource) error {
	body, err := s.body(w, r, res)
	if err != nil {
		return err
	}
	patience := time.NewTimer(lease + stepTimeout)
	defer patience.Stop()
	for pause := time.Millisecond; ; pause = min(2*pause, 100*time.Millisecond) {
		err := s.attempt(w, r, res, body)
		if !errors.Is(err, errBusy) && !errors.Is(err, ErrConflict) {
			return err
		}
		select {
		case <-time.After(pause):
		case <-patience.C:
			return err
		case <-r.Context().Done():
			return err
		}
	}
}

func (s *Server) body(w http.ResponseWriter, r *http.Request, res resource) ([]byte, error) {
	if r.Method != http.MethodPut {
		return nil, nil
	}
	if mediaType, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); mediaType != res.bodyType() {
		return nil, refuse(http.StatusUnsupportedMediaType, "the Content-Type must be %s", res.bodyType())
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, int64(s.config.MaxBytes)))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return nil, refuse(http.StatusRequestEntityTooLarge, "a document may have at most %d bytes (MaxBytes)", s.config.MaxBytes)
	} else if err != nil {
		return nil, refuse(http.StatusBadRequest, "the body was cut short")
	}
	return body, nil
}

func (s *Server) attempt(w http.ResponseWriter, r *http.Request, res resource, body []byte) error {
	// A client that hangs up must not leave the record held.
	ctx := context.WithoutCancel(r.Context())
	record, err := s.loadIdle(ctx, res)
	if err != nil {
		return err
	}
	old, err := s.stored(record)
	if err != nil {
		return err
	}
	e, err := s.edit(r, res, old, body)
	if err != nil {
		return err
	}
	p, err := s.plan(old, e)
	if err != nil {
		return err
	}
	if err := s.makeRoom(ctx, record); err != nil {
		return err
	}
	if err := (&change{Server: s, record: record}).apply(ctx, e.text, p); err != nil {
		return err
	}
	if e.text != "" {
		w.Header().Set("ETag", e.etag())
	}
	switch {
	case p.adds:
		w.WriteHeader(http.StatusAccepted)
	case e.created:
		w.WriteHeader(http.StatusCreated)
	default:
		w.WriteHeader(http.StatusOK)
	}
	return nil
}

// loadIdle returns a record that no change holds.
func (s *Server) loadIdle(ctx context.Context, res resource) (Record, error) {
	record, err := s.load(ctx, res)
	if err != nil || record.Due.IsZero() {
		return record, err
	}
	if !record.Due.After(s.config.Now()) {
		if err := s.cleanUp(ctx, record); err != nil {
			return Record{}, err
		}
	}
	return Record{}, errBusy
}

func (s *Server) edit(r *http.Request, res resource, old tree, body []byte) (edit, error) {
	if status := precondition(r, old.etag()); status != 0 {
		return edit{}, refuse(status, "the document is not as the request expects")
	}
	if r.Method == http.MethodDelete {
		return old.remove(res.selector)
	}
	old.limits = xmldoc.Limits{MaxBytes: s.config.MaxBytes, MaxDepth: s.config.MaxDepth}
	return old.put(res.selector, body)
}

// makeRoom refuses a new document for an owner who has enough.
func (s *Server) makeRoom(ctx context.Context, record Record) error {
	if record.Version != "" {
		return nil
	}
	return timed(ctx, func(ctx context.Context) error {
		n, err := s.config.Store.Count(ctx, record.Owner)
		if err == nil && n >= s.config.MaxDocuments {
			return constraint("an owner may have at most %d documents (MaxDocuments)", s.config.MaxDocuments)
		}
		return err
	})
}
