package main

import (
	"cmp"
	"context"
	"errors"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/stir"
)

const aboutIdentity = "STIR Identity"

type passportView struct {
	Attest   string   `json:"attest,omitempty"`
	Orig     string   `json:"orig"`
	Dest     []string `json:"dest"`
	OrigID   string   `json:"origid,omitempty"`
	IssuedAt string   `json:"issued_at"`
	X5U      string   `json:"x5u"`
	Carrier  string   `json:"carrier,omitempty"`
	signature
}

var attestationMeanings = map[stir.Attestation]string{
	stir.Full:    "full: the carrier knows its customer, and that the number is theirs",
	stir.Partial: "partial: the carrier knows its customer, but not that the number is theirs",
	stir.Gateway: "gateway: the carrier knows only where the call entered its network",
}

// identity shows the PASSporT that verifies, or else the first that can be read.
func (r *report) identity(m sipmsg.Message, k keys) {
	req, ok := m.(sipmsg.Request)
	if !ok || len(req.Values("Identity")) == 0 {
		return
	}
	p, err := r.firstPassport(req)
	if k.passports != nil {
		var verified stir.Passport
		if verified, err = k.passports.Verify(context.Background(), req); err == nil {
			p = verified
		}
	}
	r.check(aboutIdentity, err)
	if p.Orig.IsZero() {
		return
	}
	r.passport(p, k.signatureOf(p.Chain))
	if !r.STIR.Verified {
		return
	}
	if _, err := k.passports.VerifyIdentity(context.Background(), req); err != nil {
		r.row("Proves caller", remarked("not by default", err.Error()))
	} else {
		r.row("Proves caller", "yes")
	}
}

// firstPassport passes over an extension that it does not know, as a verifier does.
func (r *report) firstPassport(req sipmsg.Request) (stir.Passport, error) {
	var fault error
	for _, value := range sipmsg.Items(req, "Identity") {
		p, err := stir.ParseUnverified(value)
		switch {
		case err == nil:
			return p, nil
		case errors.Is(err, stir.ErrUnsigned):
			r.Notes = append(r.Notes, remarked("an Identity header was ignored", err.Error()))
		default:
			fault = cmp.Or(fault, err)
		}
	}
	return stir.Passport{}, fault
}

func (r *report) passport(p stir.Passport, s signature) {
	r.STIR = &passportView{
		Attest: string(p.Attestation), Orig: p.Orig.String(), Dest: texts(p.Dest), OrigID: p.OrigID,
		IssuedAt: stamp(p.IssuedAt), X5U: p.X5U, Carrier: p.Carrier, signature: s,
	}
	r.section(aboutIdentity + ": who signed for the caller")
	r.row("Check", s.status)
	r.row("Caller", r.STIR.Orig)
	r.row("Callee", r.STIR.Dest...)
	r.row("Attestation", remarked(r.STIR.Attest, attestationMeanings[p.Attestation]))
	r.row("origid", p.OrigID)
	r.row("Signed at", r.STIR.IssuedAt)
	r.row("x5u", p.X5U)
	r.row("Signer", s.Signer)
	r.row("Carrier code", p.Carrier)
}
