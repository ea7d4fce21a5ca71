package vipr

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/sipguard/sipguard/internal/storage/atomicfile"
	"github.com/sipguard/sipguard/internal/textfile"
)

const (
	revokedTicketLabel = "revoked-ticket"
	revokedDomainLabel = "revoked-domain"
)

// ParseKeyring reads the content of a key file:
//
//	6:101112131415161718191a1b1c1d1e1f
//	7:000102030405060708090a0b0c0d0e0f
//	revoked-ticket:3f2504e0-4f89-41d3-9a0c-0305e82c3301
//	revoked-domain:former-partner.example.com
//
// A key is its epoch, a colon and 32 hexadecimal digits, and there must be at
// least one. Order, blank lines, # comments, line ends and a byte-order mark make
// no difference. An error gives the number of the line, never its content.
func ParseKeyring(data []byte, config KeyringConfig) (*Keyring, error) {
	k, err := emptyKeyring(config)
	if err != nil {
		return nil, err
	}
	if err := k.Import(data); err != nil {
		return nil, err
	}
	return k, nil
}

// LoadKeyring reads a key file, whose format [ParseKeyring] describes.
func LoadKeyring(path string, config KeyringConfig) (*Keyring, error) {
	k, err := emptyKeyring(config)
	if err != nil {
		return nil, err
	}
	if err := k.Reload(path); err != nil {
		return nil, err
	}
	return k, nil
}

// Reload replaces the keys and revocations with those of a key file, in one step
// and while calls go on. Revocations made here and not yet saved are kept. After
// an error, the keyring is as it was.
func (k *Keyring) Reload(path string) error {
	// Locked from before the read, or a Save in between would be undone.
	k.changing.Lock()
	defer k.changing.Unlock()
	data, err := os.ReadFile(path)
	if err != nil {
		return fmt.Errorf("vipr: %w", err)
	}
	if err := k.replace(data); err != nil {
		return fmt.Errorf("%w (in %s)", err, path)
	}
	return nil
}

// Import is [Keyring.Reload] from bytes, for keys that live in a secret store.
func (k *Keyring) Import(data []byte) error {
	k.changing.Lock()
	defer k.changing.Unlock()
	return k.replace(data)
}

func (k *Keyring) replace(data []byte) error {
	state, err := parseKeyFile(data)
	if err != nil {
		return err
	}
	old := k.snapshot()
	state.tickets.inherit(old.tickets)
	state.domains.inherit(old.domains)
	k.state.Store(state)
	return nil
}

// Save writes the keys and revocations to a key file, atomically and with mode 0600.
func (k *Keyring) Save(path string) error {
	k.changing.Lock()
	defer k.changing.Unlock()
	state := *k.snapshot()
	if state.current() == nil {
		return errNoKeys
	}
	if err := atomicfile.Write(path, state.format(), 0o600); err != nil {
		return fmt.Errorf("vipr: %w", err)
	}
	state.tickets, state.domains = state.tickets.saved(), state.domains.saved()
	k.state.Store(&state)
	return nil
}

// Export returns what [Keyring.Save] would write. It holds the keys in the clear.
func (k *Keyring) Export() []byte { return k.snapshot().format() }

func (s *keyState) format() []byte {
	var data []byte
	for _, key := range s.keys {
		data = fmt.Appendf(data, "%d:%x\n", key.epoch, key.secret)
	}
	for _, id := range slices.SortedFunc(maps.Keys(s.tickets), func(a, b ID) int { return slices.Compare(a[:], b[:]) }) {
		data = fmt.Appendf(data, "%s:%s\n", revokedTicketLabel, id)
	}
	for _, domain := range slices.Sorted(maps.Keys(s.domains)) {
		data = fmt.Appendf(data, "%s:%s\n", revokedDomainLabel, domain)
	}
	return data
}

func parseKeyFile(data []byte) (*keyState, error) {
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, fmt.Errorf("vipr: key file: %w", err)
	}
	state := &keyState{tickets: revoked[ID]{}, domains: revoked[string]{}}
	secrets := map[uint32][keySize]byte{}
	for number, line := range textfile.Lines(text) {
		if err := parseKeyLine(line, state, secrets); err != nil {
			return nil, fmt.Errorf("vipr: %w key file: line %d: %w", ErrMalformed, number, err)
		}
	}
	if len(secrets) == 0 {
		return nil, fmt.Errorf("vipr: %w key file: no EPOCH:HEX line", ErrMalformed)
	}
	for epoch, secret := range secrets {
		key, err := newKey(epoch, secret)
		if err != nil {
			return nil, err
		}
		state.keys = append(state.keys, key)
	}
	slices.SortFunc(state.keys, func(a, b *key) int { return cmp.Compare(a.epoch, b.epoch) })
	return state, nil
}

// parseKeyLine passes on no other function's error, which could quote a key.
func parseKeyLine(line string, state *keyState, secrets map[uint32][keySize]byte) error {
	line, _, _ = strings.Cut(line, "#")
	label, value, _ := strings.Cut(line, ":")
	label, value = strings.ToLower(strings.TrimFunc(label, textfile.IsBlank)), strings.TrimFunc(value, textfile.IsBlank)
	switch label {
	case revokedTicketLabel:
		id, err := ParseID(value)
		if err != nil {
			return errors.New("the ticket's id is not a UUID")
		}
		state.tickets[id] = false
	case revokedDomainLabel:
		domain, ok := canonicalDomain(value)
		if !ok {
			return errors.New("what follows the colon is not a domain")
		}
		state.domains[domain] = false
	default:
		epoch, err := strconv.ParseUint(label, 10, 32)
		if err != nil {
			return errors.New("want EPOCH:HEX, with an epoch from 0 to 4294967295")
		}
		secret, err := hex.DecodeString(value)
		if err != nil || len(secret) != keySize {
			return fmt.Errorf("the key is not %d hexadecimal digits", 2*keySize)
		}
		if other, found := secrets[uint32(epoch)]; found && other != [keySize]byte(secret) {
			return fmt.Errorf("epoch %d already has another key", epoch)
		}
		secrets[uint32(epoch)] = [keySize]byte(secret)
	}
	return nil
}
