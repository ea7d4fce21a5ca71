package stir

import (
	"slices"
	"strconv"
	"time"

	"github.com/sipguard/sipguard/internal/jws"
)

// claims are the payload of a PASSporT.
type claims struct {
	attest Attestation
	dest   []party
	div    party // in a div PASSporT alone
	iat    time.Time
	mky    []mediaKey
	orig   party
	origID string
}

// marshal writes the members in the order of their names and with no space (RFC 8225, Section 9).
// A request has one To header, so there is one dest.
func (c claims) marshal() []byte {
	b := append(make([]byte, 0, 256), '{')
	if c.attest != "" {
		b = append(jws.AppendString(append(b, `"attest":`...), string(c.attest)), ',')
	}
	b = jws.AppendString(append(b, `"dest":{"`+c.dest[0].kind+`":[`...), c.dest[0].text)
	if b = append(b, `]}`...); c.div.kind != "" {
		b = append(jws.AppendString(append(b, `,"div":{"`+c.div.kind+`":`...), c.div.text), '}')
	}
	b = strconv.AppendInt(append(b, `,"iat":`...), c.iat.Unix(), 10)
	if len(c.mky) > 0 {
		b = appendMediaKeys(append(b, `,"mky":`...), c.mky)
	}
	b = append(jws.AppendString(append(b, `,"orig":{"`+c.orig.kind+`":`...), c.orig.text), '}')
	if c.origID != "" {
		b = jws.AppendString(append(b, `,"origid":`...), c.origID)
	}
	return append(b, '}')
}

func parseClaims(payload jws.Value, isShaken bool) (c claims, err error) {
	var attest, dest, iat, mky, orig, origID jws.Value
	for name, member := range map[string]*jws.Value{"attest": &attest, "dest": &dest, "iat": &iat, "mky": &mky, "orig": &orig, "origid": &origID} {
		if *member, err = payload.Member(name); err != nil {
			return claims{}, err
		}
	}
	var ok bool
	if c.iat, ok = iat.Time(); !ok {
		return claims{}, malformed("PASSporT", "iat is absent or not a number")
	}
	// An attestation counts also without the extension: it must not be lost, and so become the strongest.
	level, _ := attest.Text()
	if c.attest = Attestation(level); !c.attest.valid() || level == "" && (isShaken || attest != "") {
		return claims{}, malformed("PASSporT", "attest is %.64q, not A, B or C", level)
	}
	if c.origID, _ = origID.Text(); c.origID == "" && isShaken {
		return claims{}, malformed("PASSporT", "SHAKEN needs an origid")
	}
	if c.orig, err = parseOne("orig", orig); err != nil {
		return claims{}, err
	}
	if c.dest, err = parseParties("dest", dest); err != nil {
		return claims{}, err
	}
	if c.mky, err = parseMediaKeys(mky); err != nil {
		return claims{}, err
	}
	return c, nil
}

// parseOne reads a claim that names the one party over whom the signer needs authority.
func parseOne(name string, claim jws.Value) (party, error) {
	parties, err := parseParties(name, claim)
	if err != nil {
		return party{}, err
	}
	if len(parties) > 1 {
		return party{}, malformed("PASSporT", "%s names %d parties", name, len(parties))
	}
	// Authority over a domain must not turn into authority over any number written in front of it.
	p := parties[0]
	if p.kind == kindURI && p.identity.IsNumber() {
		return party{}, malformed("PASSporT", "%s has the number %.64q as a uri, not as a tn", name, p.text)
	}
	return p, nil
}

// parseDiv reads the claim that a div PASSporT adds (RFC 8946, Section 3).
func parseDiv(payload jws.Value) (party, error) {
	if opt, err := payload.Member("opt"); err != nil || opt != "" {
		return party{}, malformed("PASSporT", "a div may have no opt")
	}
	div, err := payload.Member("div")
	if err != nil {
		return party{}, err
	}
	return parseOne("div", div)
}

// parseParties takes a string in place of an array of one, as some signers write dest.
func parseParties(name string, claim jws.Value) ([]party, error) {
	var parties []party
	for _, kind := range []string{kindTN, kindURI} {
		member, err := claim.Member(kind)
		if err != nil {
			return nil, err
		}
		values := slices.Collect(member.Elements())
		if member != "" && !member.IsArray() {
			values = append(values, member)
		}
		for _, value := range values {
			text, _ := value.Text()
			p, ok := parseParty(kind, text)
			if !ok {
				return nil, malformed("PASSporT", "%s has %#.64q, which is no %s", name, value, kind)
			}
			parties = append(parties, p)
		}
	}
	if len(parties) == 0 {
		return nil, malformed("PASSporT", "%s is absent, or has neither a tn nor a uri", name)
	}
	return parties, nil
}
