package main

import (
	"errors"

	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/fetch"
	"github.com/sipguard/sipguard/sipmsg/stir"
	"github.com/sipguard/sipguard/vipr"
)

const (
	failedStatus = "FAILED, see below: do not rely on any of this"
	clockHint    = "For something from a log, give the time of the call as -now. Otherwise compare the two clocks."
)

type fault struct {
	About  string `json:"about"`
	Error  string `json:"error"`
	Detail string `json:"detail"`
	hint   string
}

// kinds gives each of the library's errors its word. The first match counts. Cards and STIR share
// the errors of a signature.
var kinds = []struct {
	err        error
	word, hint string
}{
	{sipmsg.ErrTooLarge, "too_large", "A server with the default limits refuses this."},
	{sipmsg.ErrMalformed, "malformed", ""},
	{fetch.ErrURL, "malformed", "A verifier fetches certificates only from a plain HTTPS URL."},
	{jwscard.ErrAlgorithm, "algorithm", "Only ES256 with a P-256 key is accepted."},
	{jwscard.ErrType, "type", "A card has typ vcard+json. A PASSporT has typ passport, and is read from the Identity header of a whole request."},
	{jwscard.ErrUntrusted, "untrusted", "-cert must hold the signer's certificate and every issuer up to one in -roots, be valid at -now, and cover the caller if it signs for one."},
	{jwscard.ErrSignature, "signature", "Check that -cert is what this x5u served at the time of the call."},
	{jwscard.ErrExpired, "expired", clockHint},
	{jwscard.ErrNotYetValid, "not_yet_valid", clockHint},
	{jwscard.ErrNoContact, "no_contact", "A card must give a URL, an email address, a telephone number or a postal address."},
	{stir.ErrMismatch, "number", "A hop rewrote the request after it was signed, or the header was copied from another call."},
	{vipr.ErrEpoch, "epoch", "That key was retired, or another domain issued the ticket."},
	{vipr.ErrSignature, "signature", "The ticket was altered, or the key of its epoch is not the one in -vipr-keys."},
	{vipr.ErrExpired, "expired", clockHint},
	{vipr.ErrNotYetValid, "not_yet_valid", clockHint},
	{vipr.ErrPeer, "peer", "Only the domain that a ticket was granted to may use it."},
	{vipr.ErrRequestURI, "request_uri", "By default a border drops such a request without a response."},
	{vipr.ErrNumber, "number", "A ticket is good for one called number."},
	{vipr.ErrRevoked, "untrusted", "-vipr-keys lists the ticket or its holder as revoked."},
}

// check records err, if there is one, and reports whether all was well.
func (r *report) check(about string, err error) bool {
	if err == nil {
		return true
	}
	f := fault{About: about, Error: "malformed", Detail: err.Error()}
	for _, kind := range kinds {
		if errors.Is(err, kind.err) {
			f.Error, f.hint = kind.word, kind.hint
			break
		}
	}
	// Reading and verifying can meet the same fault.
	for _, known := range r.Faults {
		if known.Detail == f.Detail {
			return false
		}
	}
	r.Faults = append(r.Faults, f)
	r.Error = r.Faults[0].Error
	return false
}
