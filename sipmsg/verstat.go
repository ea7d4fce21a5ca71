package sipmsg

import (
	"fmt"
	"slices"
	"strings"
)

// A verstat is a verifier's verdict on a calling number, as it is handed to the next hop. Its
// values run from the least to the most favourable.
type verstat uint8

const (
	verstatAbsent verstat = iota
	verstatFailed
	verstatNone
	verstatC
	verstatB
	verstatA
)

const verstatName = "verstat"

var errTrunkFailed = fmt.Errorf("%w: the trunk says %s", ErrValidationFailed, verstatFailed)

// Where carriers put their verdict if not in a caller's address, and where they put the attestation.
var (
	verstatHeaders     = [...]string{"X-Twilio-VerStat", "Verstat", "X-Verstat"}
	attestationHeaders = [...]string{"Attestation-Info", "X-Attestation-Info", "P-Attestation-Indicator"}
)

// String gives attestation A no suffix, since the bare value is the one that every phone knows.
func (v verstat) String() string {
	return [...]string{"", "TN-Validation-Failed", "No-TN-Validation", "TN-Validation-Passed-C", "TN-Validation-Passed-B", "TN-Validation-Passed"}[v]
}

func (v verstat) attestation() string {
	return [...]string{verstatC: "C", verstatB: "B", verstatA: "A"}[v]
}

// lesser returns the less favourable of the verdicts that are present.
func (v verstat) lesser(other verstat) verstat {
	if v == verstatAbsent || other != verstatAbsent && other < v {
		return other
	}
	return v
}

// parseVerstat ignores what follows the attestation, as in "TN-Validation-Passed-A-Diverted".
func parseVerstat(value string) verstat {
	const passed = "TN-Validation-Passed"
	switch value = firstToken(value); {
	case hasPrefixFold(value, verstatFailed.String()):
		return verstatFailed
	case equalFold(value, passed):
		return verstatA
	case hasPrefixFold(value, passed+"-"):
		level, _, _ := strings.Cut(value[len(passed)+1:], "-")
		return max(parseAttestation(level), verstatNone)
	case value == "":
		return verstatAbsent
	}
	return verstatNone
}

func parseAttestation(value string) verstat {
	for v := verstatC; v <= verstatA; v++ {
		if equalFold(firstToken(value), v.attestation()) {
			return v
		}
	}
	return verstatAbsent
}

// readVerstat sets what a trusted trunk says of the call's signature.
func readVerstat(req Request, lines *callerLines, a *Attempt) {
	v := trunkVerstat(req, lines)
	if a.Attestation = v.attestation(); v == verstatFailed {
		a.Caller.SignatureErr = errTrunkFailed
	}
}

// trunkVerstat returns the sender's verdict. A trunk may hand on a header that the caller wrote
// beside its own, so where they differ the less favourable one counts.
func trunkVerstat(req Request, lines *callerLines) verstat {
	v := addressVerstat(lines)
	for _, name := range verstatHeaders {
		for _, value := range req.Values(name) {
			v = v.lesser(parseVerstat(value))
		}
	}
	level := verstatAbsent
	for _, name := range attestationHeaders {
		for _, value := range req.Values(name) {
			level = level.lesser(parseAttestation(value))
		}
	}
	// Some carriers let only an A pass, and give a B or a C beside No-TN-Validation.
	if v == verstatNone && (level == verstatB || level == verstatC) {
		return level
	}
	return v.lesser(level)
}

// addressVerstat goes by the first header that has a verdict, so From yields to what the trunk asserts.
func addressVerstat(lines *callerLines) (v verstat) {
	for _, header := range lines {
		if !slices.ContainsFunc(header, mentionsVerstat) {
			continue
		}
		for address := range assertions(header) {
			v = v.lesser(verstatOf(address))
		}
		if v != verstatAbsent {
			break
		}
	}
	return v
}

// verstatOf looks behind the number, behind the host and behind the angle brackets.
func verstatOf(a Address) (v verstat) {
	_, userParams, _ := strings.Cut(a.URI.User(), ";")
	for _, params := range [...]Params{{text: userParams}, a.URI.Params(), a.Params} {
		for param := range params.written {
			if name, value := cutParam(param); equalFold(name, verstatName) {
				v = v.lesser(parseVerstat(value))
			}
		}
	}
	return v
}

func mentionsVerstat(s string) bool {
	for i := range len(s) {
		if s[i]|0x20 == verstatName[0] && hasPrefixFold(s[i:], verstatName) {
			return true
		}
	}
	return false
}

func hasPrefixFold(s, prefix string) bool {
	return len(s) >= len(prefix) && equalFold(s[:len(prefix)], prefix)
}

// firstToken returns the word that starts a value, in quotes or not.
func firstToken(value string) string {
	value = strings.TrimPrefix(value, `"`)
	return value[:tokenChars.span(value)]
}
