package featurecaps

import (
	"encoding/json"
	"fmt"

	"github.com/sipguard/sipguard/internal/setting"
)

type valueJSON struct {
	Wire string `json:",omitempty"`
}

// MarshalJSON writes what stands between the quotes in a header, as {"Wire":"red,!blue"}. No value is {}.
func (v Value) MarshalJSON() ([]byte, error) {
	return json.Marshal(valueJSON{v.wire})
}

// UnmarshalJSON reads what MarshalJSON writes, and refuses what a header could not carry.
func (v *Value) UnmarshalJSON(data []byte) error {
	var plain valueJSON
	if err := json.Unmarshal(data, &plain); err != nil {
		return err
	}
	value, ok := parseValue(`"` + plain.Wire + `"`)
	if !ok && plain.Wire != "" {
		return fmt.Errorf("featurecaps: %w value %.64q", ErrMalformed, plain.Wire)
	}
	*v = value
	return nil
}

// Set reads "none", "list" or "text", so that a *Kind is a flag.Value.
func (k *Kind) Set(name string) error {
	return setting.ByName(k, name, "featurecaps: the kind", "none", "list", "text")
}

// UnmarshalJSON reads "none", "list" or "text", or the number that a kind marshals to.
func (k *Kind) UnmarshalJSON(data []byte) error {
	number := uint8(*k)
	err := setting.ByNameOrNumber(&number, data, "featurecaps: the kind", "none", "list", "text")
	*k = Kind(number)
	return err
}
