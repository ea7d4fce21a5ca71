package sipmsg

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync/atomic"
)

// Verstat returns a filter that hands your verdict on a call's signature to the next hop, as a
// verstat parameter in the URIs of From and P-Asserted-Identity. It edits only what next passes.
//
// The verdict is the one that next reached through a Trust, as a Guard does, so no signature is
// verified twice and an emergency call waits for none. If next is nil, the filter verifies for
// itself and passes everything.
//
// What an untrusted sender says of validation is removed, inside a dialog too. A trusted trunk's
// verdict stays, unless you have one of your own.
//
// A call that a [Flow] answers and then places anew, as the voice test does, has not passed. Put
// its new INVITE through Verstat(nil) with the flow's context, which holds the verdict.
func (t Trust) Verstat(next Filter) Filter {
	if next == nil {
		next = FilterFunc(func(ctx context.Context, req Request) (Verdict, error) {
			if found, _ := ctx.Value(findingKey{}).(*atomic.Pointer[finding]); OutsideDialog(req) && found != nil && found.Load() == nil {
				t.readSignature(ctx, req, new(Attempt))
			}
			return Passed(verstatName), nil
		})
	}
	return FilterFunc(func(ctx context.Context, req Request) (Verdict, error) {
		found, _ := ctx.Value(findingKey{}).(*atomic.Pointer[finding])
		if found == nil && len(req.Values("Identity")) > 0 {
			found = new(atomic.Pointer[finding])
			ctx = context.WithValue(ctx, findingKey{}, found)
		}
		verdict, err := next.Filter(ctx, req)
		if err == nil && verdict.Flow != nil && found != nil {
			verdict.Flow = withFinding(verdict.Flow, found)
		}
		if err != nil || verdict.Action != Pass {
			return verdict, err
		}
		ours := finding{verstat: verstatNone}
		if found != nil && found.Load() != nil {
			ours = *found.Load()
		}
		if err := t.writeVerstat(req, ours); err != nil {
			return Verdict{}, err
		}
		return verdict, nil
	})
}

// A finding is what came of verifying a request's signature.
type finding struct {
	verstat verstat
	caller  Identity
}

type findingKey struct{}

// withFinding settles the finding, since the signature would be stale by the time that a flow
// placed its call.
func withFinding(flow Flow, found *atomic.Pointer[finding]) Flow {
	found.CompareAndSwap(nil, &finding{verstat: verstatNone})
	return func(ctx context.Context, call Call) error {
		return flow(context.WithValue(ctx, findingKey{}, found), call)
	}
}

// noteFinding tells the filter of [Trust.Verstat], if the request came through one.
func noteFinding(ctx context.Context, s Signature, err error) {
	found, ok := ctx.Value(findingKey{}).(*atomic.Pointer[finding])
	switch {
	case !ok:
	case errors.Is(err, ErrValidationFailed):
		found.Store(&finding{verstat: verstatFailed})
	case err == nil && s.Caller.IsNumber():
		found.Store(&finding{verstat: verstatA.lesser(parseAttestation(s.Attestation)), caller: s.Caller})
	}
}

func (t Trust) writeVerstat(req Request, ours finding) error {
	starts, shown := OutsideDialog(req), linesOf(req, true)
	if t.Includes(req) && (!starts || ours.verstat == verstatNone && trunkVerstat(req, &shown) != verstatAbsent) {
		return nil
	}
	for _, name := range slices.Concat(verstatHeaders[:], attestationHeaders[:]) {
		req.RemoveHeader(name)
	}
	for at, name := range callerHeaders {
		lines := shown[at]
		edited := make([]string, len(lines))
		for i, line := range lines {
			if edited[i] = withoutVerstat(line); starts && name != remotePartyID && i < maxAssertions {
				edited[i] = t.withVerstat(edited[i], ours)
			}
		}
		if slices.Equal(lines, edited) {
			continue
		}
		req.RemoveHeader(name)
		for _, line := range edited {
			if err := req.AddHeader(name, line); err != nil {
				return err
			}
		}
	}
	return nil
}

// withVerstat lets only the number that was signed pass, whatever else the request shows. The
// parameter goes behind the host, since many a PBX takes all before the "@" for the number.
func (t Trust) withVerstat(line string, ours finding) string {
	items := Split(line, ',')
	for i, item := range items[:min(len(items), maxAssertions)] {
		a, err := ParseAddress(item)
		if err != nil {
			continue
		}
		v := ours.verstat
		if v > verstatNone && !t.shows(a.URI, ours.caller) {
			v = verstatNone
		}
		if a.URI, err = a.URI.WithParam(verstatName, v.String()); err == nil {
			a.Name = withoutVerstat(a.Name) // one that backslashes hid until the name was unquoted
			items[i] = a.String()
		}
	}
	return strings.Join(items, ", ")
}

// shows reports whether u is the number, as the dial plan reads it or with only its "+" left out.
func (t Trust) shows(u URI, number Identity) bool {
	id := t.Identity(u)
	return id == number || !id.IsNumber() && u.User() == number.text[1:]
}

// withoutVerstat works on the text and not on a parsed address, as a PBX's dial plan does when it
// looks for a verdict: it would find one in a display name or a broken header too.
func withoutVerstat(line string) string {
	if !mentionsVerstat(unescape(line)) {
		return line
	}
	var kept []byte
	for i := 0; i < len(line); {
		// An escaped letter means the letter (RFC 3261, Section 19.1.4).
		if c, ok := escapedAt(line, i); ok && letterChars[c] {
			kept, i = append(kept, c), i+3
		} else {
			kept, i = append(kept, line[i]), i+1
		}
		at := len(kept) - len(verstatName)
		if at < 0 || !equalFold(string(kept[at:]), verstatName) {
			continue
		}
		if n := valueLength(line[i:]); n > 0 {
			kept, i = withoutSemicolon(kept[:at]), i+n
		}
	}
	return string(kept)
}

// valueLength returns the length of the "=" and the value that start s, or 0 if there is no "=".
func valueLength(s string) int {
	rest := strings.TrimLeft(s, " \t")
	switch {
	case strings.HasPrefix(rest, "="):
		rest = rest[1:]
	case hasPrefixFold(rest, "%3D"):
		rest = rest[3:]
	default:
		return 0
	}
	rest = strings.TrimLeft(rest, " \t")
	if word := firstToken(rest); strings.HasPrefix(rest, `"`+word+`"`) {
		return len(s) - len(rest) + len(word) + 2
	}
	return len(s) - len(rest) + tokenChars.span(rest)
}

func withoutSemicolon(text []byte) []byte {
	end := len(text)
	for end > 0 && (text[end-1] == ' ' || text[end-1] == '\t') {
		end--
	}
	for _, semicolon := range [...]string{";", "%3B"} {
		if at := end - len(semicolon); at >= 0 && equalFold(string(text[at:end]), semicolon) {
			return text[:at]
		}
	}
	return text[:end]
}
