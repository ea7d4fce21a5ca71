package sipmsg

import "context"

// An IdentityVerifier checks a request's Identity header (RFC 8224). Package stir has one.
type IdentityVerifier interface {
	// VerifyIdentity returns the caller that a valid signature vouches for.
	VerifyIdentity(ctx context.Context, req Request) (Identity, error)
}

// readSignature sets what the request's signature says of its caller.
func (t Trust) readSignature(ctx context.Context, req Request, a *Attempt) {
	if t.STIR == nil || len(req.Values("Identity")) == 0 {
		return
	}
	if id, err := t.STIR.VerifyIdentity(ctx, req); err != nil {
		a.Caller.SignatureErr = err
	} else {
		a.Caller.Identity, a.Caller.Proof = id, Signed
	}
}
