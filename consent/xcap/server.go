package xcap

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"strconv"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/internal/xmldoc"
	"github.com/sipguard/sipguard/sipmsg"
)

// A Relay holds the permissions of the lists' recipients. A [relay.Relay] is one.
//
// Both methods may be repeated without harm, and their change is durable when they return.
// If Add declines, it changes nothing and its error wraps [consent.ErrRefused].
type Relay interface {
	Add(ctx context.Context, a relay.Addition) (consent.State, error)
	Remove(ctx context.Context, key relay.Key) error
}

// A Server is an [http.Handler] for the XCAP root. It is safe for concurrent use, and several can
// share a [Store].
type Server struct {
	relay        Relay
	domain       string
	authenticate func(*http.Request) (sipmsg.Identity, bool)
	config       Config
}

// New returns a server whose lists have addresses in domain, and whose recipients r asks.
// authenticate says who sent a request, or false for a 401.
func New(r Relay, domain string, authenticate func(*http.Request) (sipmsg.Identity, bool), config Config) (*Server, error) {
	if setting.IsNil(r) || authenticate == nil {
		return nil, errors.New("xcap: New needs a relay and a function that authenticates")
	}
	if uri, err := sipmsg.ParseURI("sip:list@" + domain); err != nil || uri.Params().String() != "" || uri.Headers() != "" {
		return nil, fmt.Errorf("xcap: %q is not a domain", domain)
	}
	config, err := config.withDefaults(domain)
	if err != nil {
		return nil, err
	}
	return &Server{relay: r, domain: domain, authenticate: authenticate, config: config}, nil
}

// Owner returns whose list has this address, also if the list is empty. It fits [relay.Config].
func (s *Server) Owner(ctx context.Context, target sipmsg.Identity) (owner sipmsg.Identity, found bool, err error) {
	if owner, err = s.config.Store.Owner(ctx, target); err != nil {
		return sipmsg.Identity{}, false, fmt.Errorf("xcap: owner of %s: %w", target, err)
	}
	return owner, !owner.IsZero(), nil
}

// ServeHTTP serves GET, HEAD, PUT and DELETE. If the store or the relay fails, it answers 503.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	// One change alters many URIs (RFC 4825, Section 9), and a document can hold XHTML with scripts.
	w.Header().Set("Cache-Control", "private, no-cache")
	w.Header().Set("Content-Security-Policy", "default-src 'none'; sandbox")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	err := s.serve(w, r)
	if refused, ok := errors.AsType[*refusal](err); ok {
		refused.write(w)
	} else if err != nil {
		s.config.Logger.ErrorContext(r.Context(), "xcap: cannot serve a request", "method", r.Method, "error", err)
		w.Header().Set("Retry-After", "5")
		http.Error(w, "the lists cannot be reached now", http.StatusServiceUnavailable)
	}
}

func (s *Server) serve(w http.ResponseWriter, r *http.Request) error {
	if r.TLS == nil && !s.config.BehindProxy {
		return refuse(http.StatusForbidden, "use HTTPS")
	}
	user, ok := s.authenticate(r)
	if !ok || user.IsZero() {
		w.Header().Set("WWW-Authenticate", s.config.Challenge(r))
		return refuse(http.StatusUnauthorized, "log in")
	}
	res, err := s.locate(r, user.Clone())
	if err != nil {
		return err
	}
	switch {
	case r.Method == http.MethodGet || r.Method == http.MethodHead:
		return s.read(w, r, res)
	case res.caps && (r.Method == http.MethodPut || r.Method == http.MethodDelete):
		return refuse(http.StatusForbidden, "the capabilities cannot be changed")
	case res.caps || res.namespaces:
		w.Header().Set("Allow", "GET, HEAD")
	case r.Method == http.MethodPut || r.Method == http.MethodDelete:
		return s.write(w, r, res)
	default:
		w.Header().Set("Allow", "GET, HEAD, PUT, DELETE")
	}
	return refuse(http.StatusMethodNotAllowed, "%.16q is not allowed here", r.Method)
}

func (s *Server) read(w http.ResponseWriter, r *http.Request, res resource) (err error) {
	record, documentType := Record{Body: capsDocument}, capsType
	if !res.caps {
		documentType = consent.ListsType
		if record, err = s.load(r.Context(), res); err != nil {
			return err
		}
	}
	t, err := s.stored(record)
	if err != nil {
		return err
	}
	mediaType, body, err := t.get(res.selector, documentType)
	if err != nil {
		return err
	}
	etag := t.etag()
	w.Header().Set("ETag", etag)
	if status := precondition(r, etag); status != 0 {
		w.WriteHeader(status)
		return nil
	}
	send(w, http.StatusOK, mediaType, body)
	return nil
}

func (s *Server) load(ctx context.Context, res resource) (Record, error) {
	ctx, cancel := context.WithTimeout(ctx, stepTimeout)
	defer cancel()
	return s.config.Store.Get(ctx, res.owner, res.name)
}

// stored reads a record's document, whatever the limits have become since it was put.
func (s *Server) stored(record Record) (tree, error) {
	t := tree{limits: xmldoc.Limits{MaxBytes: math.MaxInt, MaxDepth: math.MaxInt}}
	if record.Body == "" {
		return t, nil
	}
	t, err := t.with(record.Body)
	if err != nil {
		return tree{}, fmt.Errorf("xcap: the stored document %s of %s: %w", record.Name, record.Owner, err)
	}
	return t, nil
}

func send(w http.ResponseWriter, status int, mediaType, body string) {
	w.Header().Set("Content-Type", mediaType)
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	w.WriteHeader(status)
	_, _ = io.WriteString(w, body) // a client that has gone needs nothing more
}
