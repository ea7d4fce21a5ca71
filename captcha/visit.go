package captcha

import (
	"crypto/sha256"
	"encoding/binary"

	"github.com/sipguard/sipguard/sipmsg"
)

// A visit is one stranger's request, with what has been learnt about it.
type visit struct {
	tenant string
	req    sipmsg.Request
	caller sipmsg.Caller
	callee sipmsg.Identity
	shard  [2]byte

	record Record
	fault  error // what went wrong on our side, for the observer
}

func (g *Gate) newVisit(req sipmsg.Request, caller sipmsg.Caller) (visit, error) {
	callee, err := g.config.Trust.Callee(req)
	if err != nil {
		return visit{}, prefixed(err)
	}
	shard := digest("shard", caller.Identity.String())
	return visit{tenant: g.config.Tenant, req: req, caller: caller, callee: callee, shard: [2]byte(shard[:])}, nil
}

// isVerified reports whether the caller's identity is one party's, and hard to forge.
func (v *visit) isVerified() bool {
	return v.caller.Proof > sipmsg.Claimed && !v.caller.Identity.IsAnonymous()
}

// pair is the key under which the caller is remembered. A verified caller has one apart, so that
// forging the number does not inherit the pass.
func (v *visit) pair() Key {
	label := "claimed pair"
	if v.isVerified() {
		label = "verified pair"
	}
	return v.key(label, v.caller.Identity.String(), v.callee.String())
}

// suspect is the key under which failures count. Anyone can fail under a victim's number, so for
// an unverified caller they count only from this source and to this callee.
func (v *visit) suspect() Key {
	if v.isVerified() {
		return v.key("verified suspect", v.caller.Identity.String())
	}
	source := sourceOf(v.req.Origin().Addr.Addr())
	return v.key("claimed suspect", v.caller.Identity.String(), v.callee.String(), string(source[:]))
}

func (v *visit) key(parts ...string) Key {
	var space [5]string
	sum := digest(append(append(space[:0], parts...), scope(v.tenant)...)...)
	copy(sum[:], v.shard[:])
	return Key(sum[:])
}

// scope returns what a tenant adds to a key or a seal. The one with no name adds nothing.
func scope(tenant string) []string {
	if tenant == "" {
		return nil
	}
	return []string{tenant}
}

// digest hashes each string after its length, so that no two lists have the same bytes.
func digest(parts ...string) [sha256.Size]byte {
	buf := make([]byte, 0, 256)
	for _, part := range parts {
		buf = append(binary.AppendUvarint(buf, uint64(len(part))), part...)
	}
	return sha256.Sum256(buf)
}
