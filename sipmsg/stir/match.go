package stir

import (
	"fmt"
	"slices"

	"github.com/sipguard/sipguard/sipmsg"
)

// matchCaller returns orig as the request means it, and the caller. It also looks at
// P-Asserted-Identity, which carriers sign when From is anonymous. That need not come from a
// trusted network: the signature is the proof, and the header only a copy.
func (n numbering) matchCaller(orig party, req sipmsg.Request) (party, sipmsg.Identity, error) {
	from, err := sipmsg.From(req)
	if err != nil {
		return party{}, sipmsg.Identity{}, err
	}
	asserted, _ := sipmsg.Addresses(req, "P-Asserted-Identity") // a broken one matches nothing
	for _, address := range append([]sipmsg.Address{from}, asserted...) {
		meant, ok := n.match(orig, n.nameOf(address.URI))
		if !ok {
			continue
		}
		if id := address.URI.Identity(); orig.kind == kindURI && !id.IsNumber() {
			return meant, id, nil
		}
		return meant, meant.identity, nil
	}
	return party{}, sipmsg.Identity{}, fmt.Errorf("%w: orig is %.64q, but From is %.64q and no P-Asserted-Identity has it", ErrMismatch, orig.text, from.URI)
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
