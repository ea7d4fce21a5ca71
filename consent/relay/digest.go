package relay

import (
	"cmp"
	"context"
	"crypto/subtle"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/icholy/digest"

	"github.com/sipguard/sipguard/internal/adapter/digestauth"
	"github.com/sipguard/sipguard/sipmsg"
)

const (
	noncePurpose  = "consent digest nonce"
	nonceLifetime = 5 * time.Minute
)

// errStale means that the password was right and the nonce is old or used. A client then tries
// again without asking its user.
var errStale = fmt.Errorf("%w: stale nonce", ErrUnauthenticated)

// A retryError says how a client whose password was not looked at can try again.
type retryError struct {
	after     time.Duration // there have been too many wrong passwords
	algorithm string        // the account has a hash for this one only
}

func (e retryError) Error() string {
	if e.algorithm != "" {
		return ErrUnauthenticated.Error() + ": the account takes only " + e.algorithm
	}
	return ErrUnauthenticated.Error() + ": too many wrong passwords"
}

func (retryError) Unwrap() error { return ErrUnauthenticated }

// ErrorReply returns the reply for an error of [Relay.Authenticate]: 503 for [ErrUnavailable], and
// else 401 with a digest challenge for SHA-256 and one for MD5 (RFC 8760, Section 2.3). It
// has a Retry-After if there have been too many wrong passwords, and stores nothing.
func (r *Relay) ErrorReply(err error) sipmsg.Reply {
	if isUnavailable(err) {
		return unavailable("").Reply
	}
	issued := binary.BigEndian.AppendUint64(nil, uint64(r.now().Unix()))
	c := digest.Challenge{
		Realm: r.realm(), Nonce: string(r.keys.Seal(nil, noncePurpose, issued, r.sealedFor()...)),
		QOP: []string{"auth"}, Stale: errors.Is(err, errStale),
	}
	reply := sipmsg.Reply{Code: 401, Reason: "Unauthorized"}
	algorithms := []string{algorithmSHA256, algorithmMD5}
	if r.config.MD5First {
		slices.Reverse(algorithms)
	}
	retry, _ := errors.AsType[retryError](err)
	if retry.algorithm != "" {
		algorithms, c.Stale = []string{retry.algorithm}, true
	}
	for _, c.Algorithm = range algorithms {
		reply.Headers = append(reply.Headers, sipmsg.Header{Name: "WWW-Authenticate", Value: c.String()})
	}
	if retry.after > 0 {
		reply.Headers = append(reply.Headers, sipmsg.Header{Name: "Retry-After", Value: seconds(retry.after)})
	}
	return reply
}

func (r *Relay) realm() string { return r.self.Host() }

// checkDigest tries only the first credentials for this realm, so that a request is one guess.
func (r *Relay) checkDigest(ctx context.Context, req sipmsg.Request) (sipmsg.Identity, error) {
	if r.config.Accounts != nil {
		for _, value := range req.Values("Authorization") {
			if c, ok := digestauth.ParseCredentials(value); ok && c.Realm == r.realm() {
				return r.checkCredentials(ctx, req, c)
			}
		}
	}
	return sipmsg.Identity{}, ErrUnauthenticated
}

func (r *Relay) checkCredentials(ctx context.Context, req sipmsg.Request, c *digest.Credentials) (sipmsg.Identity, error) {
	// The anonymous user is nobody (RFC 5361, Section 3.1.2.1).
	algorithm := cmp.Or(strings.ToUpper(c.Algorithm), algorithmMD5)
	other, known := map[string]string{algorithmMD5: algorithmSHA256, algorithmSHA256: algorithmMD5}[algorithm]
	if c.Username == "anonymous" || !known || !namesTarget(c.URI, req) {
		return sipmsg.Identity{}, ErrUnauthenticated
	}
	account, found, err := r.config.Accounts.Account(ctx, c.Username)
	if err != nil {
		return sipmsg.Identity{}, storeFailed(err)
	}
	secret := account.secret(algorithm, c.Username, c.Realm)
	if secret == "" {
		return sipmsg.Identity{}, retryError{algorithm: other}
	}
	switch right, wait := r.guesses.Try(c.Username, req.Origin().Addr.Addr(), r.now(), func() bool {
		return rightResponse(c, req.Method(), secret) && found && !account.Identity.IsZero()
	}); {
	case wait > 0:
		return sipmsg.Identity{}, retryError{after: wait}
	case !right:
		return sipmsg.Identity{}, ErrUnauthenticated
	}
	if err := r.spendNonce(ctx, c); err != nil {
		return sipmsg.Identity{}, err
	}
	return account.Identity, nil
}

// namesTarget keeps credentials that were made for a denial from being used for a grant.
func namesTarget(digestURI string, req sipmsg.Request) bool {
	signed, err := sipmsg.ParseURI(digestURI)
	if err != nil {
		return false
	}
	target, err := sipmsg.Callee(req)
	return err == nil && signed.Identity() == target
}

func rightResponse(c *digest.Credentials, method, secret string) bool {
	if c.QOP != "auth" || c.Cnonce == "" || c.Nc < 1 {
		return false
	}
	want, err := digest.Digest(
		&digest.Challenge{Realm: c.Realm, Nonce: c.Nonce, Algorithm: c.Algorithm, QOP: []string{"auth"}},
		digest.Options{Method: method, URI: c.URI, Count: c.Nc, Cnonce: c.Cnonce, A1: secret},
	)
	return err == nil && subtle.ConstantTimeCompare([]byte(want.Response), []byte(strings.ToLower(c.Response))) == 1
}

// spendNonce accepts each count of a nonce once, on whichever node. The record outlasts the nonce,
// also where the nodes' clocks differ by its whole lifetime.
func (r *Relay) spendNonce(ctx context.Context, c *digest.Credentials) error {
	issued, err := r.keys.Open(nil, noncePurpose, c.Nonce, r.sealedFor()...)
	if err != nil || len(issued) != 8 {
		return errStale
	}
	now := r.now()
	if now.Sub(time.Unix(int64(binary.BigEndian.Uint64(issued)), 0)).Abs() > nonceLifetime {
		return errStale
	}
	uses, err := r.store.Count(ctx, "nonce "+c.Nonce+" "+strconv.Itoa(c.Nc), now, 3*nonceLifetime)
	if err == nil && uses > 1 {
		return errStale
	}
	return storeFailed(err)
}
