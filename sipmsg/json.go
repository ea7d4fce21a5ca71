package sipmsg

import (
	"crypto/x509"
	"encoding/json"
	"net/netip"

	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/internal/storage/errtext"
)

// Set reads a proof's name, so that a *Proof is a flag.Value.
func (p *Proof) Set(name string) error {
	return setting.ByName(p, name, "sipmsg: the proof", Claimed.String(), Asserted.String(), Signed.String())
}

// UnmarshalJSON reads a proof's name, or the number that it marshals to.
func (p *Proof) UnmarshalJSON(data []byte) error {
	return setting.ByNameOrNumber(p, data, "sipmsg: the proof", Claimed.String(), Asserted.String(), Signed.String())
}

// Set reads an action's name, so that an *Action is a flag.Value.
func (a *Action) Set(name string) error {
	return setting.ByName(a, name, "sipmsg: the action", Drop.String(), Pass.String(), Answer.String())
}

// UnmarshalJSON reads an action's name, or the number that it marshals to.
func (a *Action) UnmarshalJSON(data []byte) error {
	return setting.ByNameOrNumber(a, data, "sipmsg: the action", Drop.String(), Pass.String(), Answer.String())
}

type callerJSON struct {
	Identity     Identity
	Proof        Proof
	SignatureErr errtext.Error
}

// MarshalJSON writes the fields, with SignatureErr as its text.
func (c Caller) MarshalJSON() ([]byte, error) {
	return json.Marshal(callerJSON{c.Identity, c.Proof, errtext.Error{Err: c.SignatureErr}})
}

// UnmarshalJSON reads what MarshalJSON writes. SignatureErr keeps its text, and wraps nothing.
func (c *Caller) UnmarshalJSON(data []byte) error {
	var plain callerJSON
	if err := json.Unmarshal(data, &plain); err != nil {
		return err
	}
	*c = Caller{Identity: plain.Identity, Proof: plain.Proof, SignatureErr: plain.SignatureErr.Err}
	return nil
}

// UnmarshalJSON reads a marshalled origin, taking each certificate from its raw bytes.
func (o *Origin) UnmarshalJSON(data []byte) error {
	var plain struct {
		Addr      netip.AddrPort
		Transport Transport
		Chain     []struct{ Raw []byte }
	}
	if err := json.Unmarshal(data, &plain); err != nil {
		return err
	}
	origin := Origin{Addr: plain.Addr, Transport: plain.Transport}
	for _, stored := range plain.Chain {
		certificate, err := x509.ParseCertificate(stored.Raw)
		if err != nil {
			return malformed("origin", "%v", err)
		}
		origin.Chain = append(origin.Chain, certificate)
	}
	*o = origin
	return nil
}

// uriParams tells a URI's parameters from a header's, since their values are escaped differently.
type uriParams struct {
	URI *string `json:",omitempty"`
}

// MarshalJSON writes a header's parameters as a string, and a URI's as {"URI": ";lr"}.
func (p Params) MarshalJSON() ([]byte, error) {
	if p.inURI {
		return json.Marshal(uriParams{&p.text})
	}
	return json.Marshal(p.text)
}

// UnmarshalJSON reads what MarshalJSON writes.
func (p *Params) UnmarshalJSON(data []byte) error {
	var text string
	if json.Unmarshal(data, &text) == nil {
		params, err := ParseParams(text)
		if err == nil {
			*p = params
		}
		return err
	}
	var stored uriParams
	if err := json.Unmarshal(data, &stored); err != nil || stored.URI == nil {
		*p = Params{}
		return err
	}
	u, err := ParseURI("sip:example.com" + *stored.URI)
	if err != nil || u.Params().text != *stored.URI {
		return malformed("parameters", "%.64q are not a URI's", *stored.URI)
	}
	*p = u.Params()
	return nil
}
