package stir

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/fetch"
)

// freshness is the window that RFC 8224, Section 6.2 recommends.
const freshness = time.Minute

// VerifierConfig adjusts a [Verifier]. The zero value is safe, provided that every root is an
// authority that you trust with telephone numbers.
type VerifierConfig struct {
	// Chains says how certificates are fetched, remembered and revoked.
	Chains fetch.ChainsConfig

	// RequireTNAuthList lets only a certificate with that extension sign for a number. Every
	// SHAKEN certificate has it. Set this if one of your roots also certifies mere domains.
	RequireTNAuthList bool

	// Plan reads the numbers that have no "+", in the request and in the PASSporT. The default is
	// the Plan of the [sipmsg.Trust] that asks.
	Plan sipmsg.DialPlan

	// CountryCode, such as "1", stands in for a Plan with the commonest prefixes: 0, 00 and 011.
	// With neither, the digits must be the same.
	CountryCode string

	// MinAttestation is the weakest that [Verifier.VerifyIdentity] accepts. The default is [Full].
	// With a weaker one, a carrier's customer can pass for anybody.
	MinAttestation Attestation

	// AllowRetargeted lets [Verifier.VerifyIdentity] accept a request whose Request-URI is not a
	// signed callee, as after forwarding with no div PASSporT. Whoever receives a signed call can
	// then pose as its caller to you, for as long as MaxAge.
	AllowRetargeted bool

	MaxAge   time.Duration // how old iat may be; default 60 s
	MaxAhead time.Duration // how far ahead iat may be; default 60 s

	// MaxDivertedAge is how old the earlier PASSporTs of a forwarded call may be, if the last div
	// is within MaxAge. The default is 15 minutes. For that long, whoever received a call can
	// forward it to you in its caller's name.
	MaxDivertedAge time.Duration

	MaxHeaders int // Identity values in a request, each of which may cost a fetch; default 8

	// Parser limits each PASSporT.
	Parser Parser

	// Now is the clock. The default is time.Now.
	Now func() time.Time
}

func (config VerifierConfig) check() error {
	for name, negative := range map[string]bool{
		"MaxAge": config.MaxAge < 0, "MaxAhead": config.MaxAhead < 0, "MaxDivertedAge": config.MaxDivertedAge < 0,
		"MaxHeaders": config.MaxHeaders < 0, "Parser.MaxBytes": config.Parser.MaxBytes < 0, "Parser.MaxDepth": config.Parser.MaxDepth < 0,
	} {
		if negative {
			return fmt.Errorf("stir: VerifierConfig.%s is negative", name)
		}
	}
	if setting.IsTypedNil(config.Plan) {
		return errors.New("stir: VerifierConfig.Plan holds a nil pointer")
	}
	if !config.MinAttestation.valid() {
		return fmt.Errorf("stir: VerifierConfig.MinAttestation is %q, not A, B or C", config.MinAttestation)
	}
	if len(config.CountryCode) > 3 || strings.Trim(config.CountryCode, digits) != "" {
		return fmt.Errorf("stir: VerifierConfig.CountryCode is %q, not one to three digits", config.CountryCode)
	}
	return nil
}

func (config VerifierConfig) withDefaults() VerifierConfig {
	config.Chains.Timeout = cmp.Or(config.Chains.Timeout, 5*time.Second)
	config.MinAttestation = cmp.Or(config.MinAttestation, Full)
	config.MaxAge = cmp.Or(config.MaxAge, freshness)
	config.MaxAhead = cmp.Or(config.MaxAhead, freshness)
	config.MaxDivertedAge = max(cmp.Or(config.MaxDivertedAge, 15*time.Minute), config.MaxAge)
	config.MaxHeaders = cmp.Or(config.MaxHeaders, 8)
	if config.Now == nil {
		config.Now = time.Now
	}
	return config
}
