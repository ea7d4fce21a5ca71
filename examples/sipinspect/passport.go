package main

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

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

	Diversions []diversionView `json:"diversions,omitempty"`
}

type diversionView struct {
	From     string   `json:"from"`
	To       []string `json:"to"`
	IssuedAt string   `json:"issued_at"`
	X5U      string   `json:"x5u"`
	Carrier  string   `json:"carrier,omitempty"`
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
	p.Orig = r.meant(p.Orig, k.numbers)
	for i, dest := range p.Dest {
		p.Dest[i] = r.meant(dest, k.numbers)
	}
	if r.lost(req, "From") || r.lost(req, "To") {
		k.shelf = nil
	}
	if k.shelf != nil {
		k.shelf.choose("passport", sipmsg.Items(req, "Identity")...)
		var verified stir.Passport
		if verified, err = k.shelf.passports.Verify(context.Background(), req); err == nil {
			p = verified
		}
	}
	r.check(aboutIdentity, err)
	if errors.Is(err, stir.ErrMismatch) && k.numbers.Plan == nil && (strings.HasPrefix(r.From, "sip:") || strings.HasPrefix(r.To, "sip:")) {
		r.Notes = append(r.Notes, "if the request has national numbers, give -country")
	}
	if p.Orig.IsZero() {
		return
	}
	r.passport(p, k.signatureOf(p.Chain))
	if !r.STIR.Verified {
		return
	}
	if _, err := k.shelf.passports.VerifyIdentity(context.Background(), req); err != nil {
		r.row("Proves caller", remarked("not by default", err.Error()))
	} else {
		r.row("Proves caller", "yes")
	}
}

// meant reads a signed number as a national one where the request shows that, as a verifier would.
func (r *report) meant(signed sipmsg.Identity, numbers sipmsg.Trust) sipmsg.Identity {
	dialled, err := sipmsg.ParseURI("tel:" + strings.TrimPrefix(strings.TrimPrefix(signed.String(), "+"), "tel:"))
	if id := numbers.Identity(dialled); err == nil && id.IsNumber() && slices.Contains(append([]string{r.From, r.To}, r.Asserted...), id.String()) {
		return id
	}
	return signed
}

// firstPassport passes over an extension that it does not know, as a verifier does. The diversions
// are all that the request claims, linked or not.
func (r *report) firstPassport(req sipmsg.Request) (first stir.Passport, fault error) {
	var diversions []stir.Diversion
	for _, value := range sipmsg.Items(req, "Identity") {
		if d, err := (stir.Parser{}).ParseDiversionUnverified(value); err == nil {
			diversions = append(diversions, d)
			continue
		}
		switch p, err := stir.ParseUnverified(value); {
		case !first.Orig.IsZero():
		case err == nil:
			first = p
		case errors.Is(err, stir.ErrUnsigned):
			r.Notes = append(r.Notes, remarked("an Identity header was ignored", err.Error()))
		default:
			fault = cmp.Or(fault, err)
		}
	}
	if !first.Orig.IsZero() {
		first.Diversions = diversions
		return first, nil
	}
	if len(diversions) > 0 {
		r.Notes = append(r.Notes, "an Identity header was ignored (a div PASSporT alone proves nothing)")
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
	for _, d := range p.Diversions {
		view := diversionView{From: d.From.String(), To: texts(d.To), IssuedAt: stamp(d.IssuedAt), X5U: d.X5U, Carrier: d.Carrier}
		r.STIR.Diversions = append(r.STIR.Diversions, view)
		r.row("Forwarded", remarked(view.From+" to "+strings.Join(view.To, ", "), "at "+view.IssuedAt+", x5u "+d.X5U))
	}
	r.row("Attestation", remarked(r.STIR.Attest, attestationMeanings[p.Attestation]))
	r.row("origid", p.OrigID)
	r.row("Signed at", r.STIR.IssuedAt)
	r.row("x5u", p.X5U)
	r.row("Signer", s.Signer)
	r.row("Carrier code", p.Carrier)
}
