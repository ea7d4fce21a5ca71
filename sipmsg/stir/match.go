package stir

import (
	"fmt"
	"slices"

	"github.com/sipguard/sipguard/sipmsg"
)

// match holds the claims to the request that carries them, and returns its caller.
func (v *Verifier) match(c claims, req sipmsg.Request) (sipmsg.Identity, error) {
	caller, err := v.matchCaller(c.orig, req)
	if err != nil {
		return sipmsg.Identity{}, err
	}
	to, err := sipmsg.To(req)
	if err != nil {
		return sipmsg.Identity{}, err
	}
	if !v.isDest(c, to.URI) {
		return sipmsg.Identity{}, fmt.Errorf("%w: dest is %.64q, but To is %.64q", ErrMismatch, c.dest[0].text, to.URI)
	}
	return caller, matchMediaKeys(c.mky, req)
}

// matchCaller also looks at P-Asserted-Identity, which carriers sign when From is anonymous. It
// need not come from a trusted network: the signature is the proof, and the header only a copy.
func (v *Verifier) matchCaller(orig party, req sipmsg.Request) (sipmsg.Identity, error) {
	from, err := sipmsg.From(req)
	if err != nil {
		return sipmsg.Identity{}, err
	}
	asserted, _ := sipmsg.Addresses(req, "P-Asserted-Identity") // a broken one matches nothing
	for _, address := range append([]sipmsg.Address{from}, asserted...) {
		if !orig.is(nameOf(address.URI), v.config.CountryCode) {
			continue
		}
		if id := address.URI.Identity(); orig.kind == kindURI && !id.IsNumber() {
			return id, nil
		}
		return orig.identity, nil
	}
	return sipmsg.Identity{}, fmt.Errorf("%w: orig is %.64q, but From is %.64q and no P-Asserted-Identity has it", ErrMismatch, orig.text, from.URI)
}

func (v *Verifier) isDest(c claims, u sipmsg.URI) bool {
	// The URI is made canonical once, since both it and the list can be long.
	name := nameOf(u)
	return slices.ContainsFunc(c.dest, func(p party) bool { return p.is(name, v.config.CountryCode) })
}

// matchMediaKeys passes a PASSporT with no keys, since SHAKEN signers leave them out.
func matchMediaKeys(signedKeys []mediaKey, req sipmsg.Request) error {
	if len(signedKeys) == 0 {
		return nil
	}
	offered, err := offeredKeys(req)
	if err == nil && !slices.Equal(offered, signedKeys) {
		return fmt.Errorf("%w: mky differs from the fingerprints in the SDP", ErrMismatch)
	}
	return err
}

// checkTarget stops a replay that keeps the To header and changes where the request goes
// (RFC 8224, Section 12.1.1).
func (v *Verifier) checkTarget(c claims, req sipmsg.Request) error {
	if v.config.AllowRetargeted {
		return nil
	}
	if target, err := sipmsg.ParseURI(req.RequestURI()); err != nil || !v.isDest(c, target) {
		return fmt.Errorf("%w: dest is %.64q, but the Request-URI is %.64q and AllowRetargeted is off", ErrMismatch, c.dest[0].text, req.RequestURI())
	}
	return nil
}
