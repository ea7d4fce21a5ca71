package statedir

import (
	"crypto/tls"
	"flag"
	"fmt"
)

// PairFlags are -NAME-cert and -NAME-key, which put an operator's own certificate in the place of
// the folder's.
type PairFlags struct{ name, cert, key string }

// Register adds both flags to a set.
func (p *PairFlags) Register(flags *flag.FlagSet, name, purpose string) {
	p.name = name
	flags.StringVar(&p.cert, name+"-cert", "", "`PEM` certificate chain "+purpose+" (default: one from the development CA)")
	flags.StringVar(&p.key, name+"-key", "", "`PEM` key for -"+name+"-cert, if it is not in that file")
}

// Check refuses a key with no certificate.
func (p PairFlags) Check() error {
	if p.key != "" && p.cert == "" {
		return fmt.Errorf("-%[1]s-key needs -%[1]s-cert", p.name)
	}
	return nil
}

// Load returns the operator's own pair, or else the development one.
func (p PairFlags) Load(development func() (tls.Certificate, error)) (tls.Certificate, error) {
	if p.cert == "" {
		return development()
	}
	return LoadKeyPair(p.cert, p.key)
}
