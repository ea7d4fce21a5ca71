package jwscard

import (
	"crypto/x509"
	"encoding/json"
	"log/slog"

	"github.com/sipguard/sipguard/internal/storage/errtext"
)

// These have the fields of their types and none of the methods.
type (
	outcomeFields Outcome
	tokenFields   Token
	recordFields  Record

	outcomeJSON struct {
		*outcomeFields
		Chain chainJSON
		Err   errtext.Error
	}
	tokenJSON struct {
		*tokenFields
		Chain   chainJSON
		Skipped []errtext.Error
	}
	recordJSON struct {
		*recordFields
		CallIDHash uint64 `json:",string,omitempty"` // as a string, since many readers round large numbers
	}
)

// A chainJSON is read from each certificate's raw bytes, since package json cannot read a key.
type chainJSON []*x509.Certificate

func (c *chainJSON) UnmarshalJSON(data []byte) error {
	var stored []struct{ Raw []byte }
	if err := json.Unmarshal(data, &stored); err != nil {
		return err
	}
	for i, s := range stored {
		certificate, err := x509.ParseCertificate(s.Raw)
		if err != nil {
			return malformed("chain", "certificate %d: %v", i+1, err)
		}
		*c = append(*c, certificate)
	}
	return nil
}

// MarshalJSON writes the fields, with Err as its text.
func (o Outcome) MarshalJSON() ([]byte, error) {
	return json.Marshal(outcomeJSON{(*outcomeFields)(&o), o.Chain, errtext.Error{Err: o.Err}})
}

// UnmarshalJSON reads what MarshalJSON writes, and verifies nothing. Err keeps its text, and wraps nothing.
func (o *Outcome) UnmarshalJSON(data []byte) error {
	plain := outcomeJSON{outcomeFields: (*outcomeFields)(o)}
	err := json.Unmarshal(data, &plain)
	o.Chain, o.Err = plain.Chain, plain.Err.Err
	return err
}

// LogValue shows what happened and where to appeal, without the certificates.
func (o Outcome) LogValue() slog.Value {
	attrs := []slog.Attr{slog.String("kind", o.Kind.String()), slog.Bool("verified", o.Verified), slog.Bool("may_reroute", o.MayReroute)}
	add := func(key, text string) {
		if text != "" {
			attrs = append(attrs, slog.String(key, forLog(text)))
		}
	}
	add("link", o.Link)
	add("reference", o.Reference)
	for _, name := range contactNames {
		if contacts := *o.Card.list(name); len(contacts) > 0 {
			add(name, contacts[0])
		}
	}
	if o.Err != nil {
		add("error", o.Err.Error())
	}
	return slog.GroupValue(attrs...)
}

// MarshalJSON writes the fields, with each of Skipped as its text.
func (t Token) MarshalJSON() ([]byte, error) {
	plain := tokenJSON{tokenFields: (*tokenFields)(&t), Chain: t.Chain}
	for _, err := range t.Skipped {
		plain.Skipped = append(plain.Skipped, errtext.Error{Err: err})
	}
	return json.Marshal(plain)
}

// UnmarshalJSON reads what MarshalJSON writes, and verifies nothing.
func (t *Token) UnmarshalJSON(data []byte) error {
	plain := tokenJSON{tokenFields: (*tokenFields)(t)}
	err := json.Unmarshal(data, &plain)
	t.Chain, t.Skipped = plain.Chain, nil
	for _, skipped := range plain.Skipped {
		t.Skipped = append(t.Skipped, skipped.Err)
	}
	return err
}

// MarshalJSON writes the fields, and the hash that [Record.Matches] needs.
func (r Record) MarshalJSON() ([]byte, error) {
	return json.Marshal(recordJSON{(*recordFields)(&r), r.callID})
}

// UnmarshalJSON reads what MarshalJSON writes.
func (r *Record) UnmarshalJSON(data []byte) error {
	plain := recordJSON{recordFields: (*recordFields)(r)}
	err := json.Unmarshal(data, &plain)
	r.callID = plain.CallIDHash
	return err
}
