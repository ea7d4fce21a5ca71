package admin

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"slices"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

// A description is a call as a PBX tells of it. The PBX has the token, so its word counts.
type description struct {
	Caller      string       `json:"caller"`
	Callee      string       `json:"callee"`
	Proof       sipmsg.Proof `json:"proof"`
	Withheld    bool         `json:"withheld"`
	Attestation string       `json:"attestation"`
	Route       string       `json:"route"`
	Outward     bool         `json:"outward"`
}

const maxPartyBytes = 1024

// attempt writes the call as an INVITE and reads that, so that it is judged as it would be on the
// wire, and a treatment has a request to answer.
func (s *server) attempt(ctx context.Context, d description) (a sipmsg.Attempt, req sipmsg.Request, err error) {
	switch {
	case strings.TrimSpace(d.Callee) == "":
		return a, nil, badRequest("callee is missing")
	case len(d.Caller) > maxPartyBytes || len(d.Callee) > maxPartyBytes || len(d.Route) > maxPartyBytes:
		return a, nil, badRequest("caller, callee and route may have up to %d bytes each", maxPartyBytes)
	case !slices.Contains([]string{"", "A", "B", "C"}, d.Attestation):
		return a, nil, badRequest("attestation is %.64q, not A, B or C", d.Attestation)
	}
	from, badCaller := s.dialled("caller", cmp.Or(strings.TrimSpace(d.Caller), "anonymous"))
	to, badCallee := s.dialled("callee", strings.TrimSpace(d.Callee))
	if err := cmp.Or(badCaller, badCallee); err != nil {
		return a, nil, err
	}
	privacy := "none"
	if d.Withheld {
		privacy = "id"
	}
	req, err = sipmsg.ParseRequest(fmt.Appendf(nil, "INVITE %[1]s SIP/2.0\r\nVia: SIP/2.0/TCP api.invalid;branch=z9hG4bK%[3]s\r\n"+
		"From: <%[2]s>;tag=1\r\nTo: <%[1]s>\r\nCall-ID: %[3]s\r\nCSeq: 1 INVITE\r\nPrivacy: %[4]s\r\nContent-Length: 0\r\n\r\n", to, from, rand.Text(), privacy), sipmsg.Origin{})
	if err == nil {
		a, err = sipmsg.Trust{Plan: s.Plan}.Attempt(ctx, req)
	}
	if err != nil {
		return a, nil, badRequest("the call cannot be read: %v", err)
	}
	a.Caller.Proof, a.Callee, a.Attestation, a.Route, a.Outward = d.Proof, s.Plan.Identity(to), d.Attestation, d.Route, d.Outward
	return a, req, nil
}

// dialled also takes what a PBX has where there is no whole number: 911, an extension, "Restricted".
func (s *server) dialled(name, text string) (sipmsg.URI, error) {
	if id, ok := s.Plan.Number(text); ok {
		return id.URI(), nil
	}
	candidates := []string{text, "tel:" + text, "sip:" + text + "@pbx"}
	if standIn, err := sipmsg.ParseIdentity(candidates[2]); err == nil && standIn.IsAnonymous() {
		candidates = []string{"sip:anonymous@anonymous.invalid"}
	} else if strings.Contains(text, "@") {
		candidates[1] = "sip:" + text
	}
	for _, candidate := range candidates {
		if uri, err := sipmsg.ParseURI(candidate); err == nil {
			return uri, nil
		}
	}
	return sipmsg.URI{}, badRequest("%s is %.64q, which is neither a number nor a URI", name, text)
}
