package stir

import (
	"cmp"
	"slices"
	"strings"

	"github.com/sipguard/sipguard/internal/jws"
	"github.com/sipguard/sipguard/sipmsg"
)

// A mediaKey is the fingerprint of a DTLS-SRTP certificate (RFC 8225, Section 5.2.2). Signing it
// keeps whoever replays the header from taking over the media.
type mediaKey struct {
	alg, dig string
}

func newMediaKey(alg, dig string) mediaKey {
	return mediaKey{alg: strings.ToLower(alg), dig: strings.ToUpper(strings.ReplaceAll(dig, ":", ""))}
}

func sortedSet(keys []mediaKey) []mediaKey {
	slices.SortFunc(keys, func(a, b mediaKey) int { return cmp.Or(cmp.Compare(a.alg, b.alg), cmp.Compare(a.dig, b.dig)) })
	return slices.Compact(keys)
}

// offeredKeys returns the fingerprints in every SDP part of a request.
func offeredKeys(req sipmsg.Request) ([]mediaKey, error) {
	parts, err := sipmsg.Parts(req)
	if err != nil {
		return nil, err
	}
	var keys []mediaKey
	for _, part := range parts {
		if part.MediaType() != "application/sdp" {
			continue
		}
		for line := range strings.FieldsFuncSeq(string(part.Body), func(r rune) bool { return r == '\r' || r == '\n' }) {
			name, value, _ := strings.Cut(line, ":")
			if strings.EqualFold(strings.TrimSpace(name), "a=fingerprint") {
				alg, dig, _ := strings.Cut(strings.TrimSpace(value), " ")
				keys = append(keys, newMediaKey(alg, strings.TrimSpace(dig)))
			}
		}
	}
	return sortedSet(keys), nil
}

func parseMediaKeys(claim jws.Value) ([]mediaKey, error) {
	if claim != "" && !claim.IsArray() {
		return nil, malformed("PASSporT", "mky is not an array")
	}
	var keys []mediaKey
	for element := range claim.Elements() {
		// A repeated member comes back empty.
		alg, _ := element.Member("alg")
		dig, _ := element.Member("dig")
		algText, hasAlg := alg.Text()
		digText, hasDig := dig.Text()
		if !hasAlg || !hasDig {
			return nil, malformed("PASSporT", "mky has %#.64q, not one alg and one dig", element)
		}
		keys = append(keys, newMediaKey(algText, digText))
	}
	return sortedSet(keys), nil
}

func appendMediaKeys(b []byte, keys []mediaKey) []byte {
	separator := byte('[')
	for _, key := range keys {
		b = jws.AppendString(append(append(b, separator), `{"alg":`...), key.alg)
		b = append(jws.AppendString(append(b, `,"dig":`...), key.dig), '}')
		separator = ','
	}
	return append(b, ']')
}
