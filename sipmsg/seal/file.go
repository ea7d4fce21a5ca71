package seal

import (
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/sipguard/sipguard/internal/storage/atomicfile"
	"github.com/sipguard/sipguard/internal/textfile"
	"github.com/sipguard/sipguard/sipmsg"
)

const (
	fileFormat  = "sipguard-seal"
	fileVersion = 1
	maxFileKeys = 4096

	roleSeal = "seal"
	roleOpen = "open"
)

// LoadKeyring is [ParseKeyring] for the file at path.
func LoadKeyring(path string) (*Keyring, error) {
	r := NewKeyring()
	if err := r.Reload(path); err != nil {
		return nil, err
	}
	return r, nil
}

// Reload is [Keyring.Import] for the file at path.
func (r *Keyring) Reload(path string) error {
	file, err := os.ReadFile(path)
	if err != nil {
		return fmt.Errorf("seal: %w", err)
	}
	if err := r.Import(file); err != nil {
		return fmt.Errorf("%w (in %s)", err, path)
	}
	return nil
}

// Save writes [Keyring.Export] to a file, atomically and with mode 0600.
func (r *Keyring) Save(path string) error {
	if err := atomicfile.Write(path, r.Export(), 0o600); err != nil {
		return fmt.Errorf("seal: %w", err)
	}
	return nil
}

// ParseKeyring reads a file that [Keyring.Export] wrote, also after an editor has
// changed its line ends or encoding. An error wraps [sipmsg.ErrMalformed], or
// [sipmsg.ErrTooLarge] past 4,096 keys, and never quotes the file.
func ParseKeyring(file []byte) (*Keyring, error) {
	r := NewKeyring()
	if err := r.Import(file); err != nil {
		return nil, err
	}
	return r, nil
}

// Import replaces all keys with those of a file, in one step. After an error,
// which is as for [ParseKeyring], the keyring is unchanged.
func (r *Keyring) Import(file []byte) error {
	keys, err := parseKeys(file)
	if err != nil {
		return err
	}
	r.changing.Lock()
	defer r.changing.Unlock()
	r.store(keys)
	return nil
}

// Export returns the keyring as a text file. It holds the keys in the clear, so
// store it where only the server can read it.
func (r *Keyring) Export() []byte {
	file := fmt.Appendf(nil, "%s %d\n# Keep this file secret. One key seals, and all of them open.\n", fileFormat, fileVersion)
	role := roleSeal
	for _, k := range r.current() {
		file = fmt.Appendf(file, "%d %s %x\n", k.number, role, k.secret)
		role = roleOpen
	}
	return file
}

func parseKeys(file []byte) ([]*key, error) {
	text, err := textfile.Decode(file)
	if err != nil {
		return nil, fmt.Errorf("seal: key file: %w", err)
	}
	var (
		named   bool
		keys    []*key
		sealers int
	)
	for number, line := range textfile.Lines(text) {
		line = textfile.StripComment(line)
		if !named {
			if err := checkFormat(line); err != nil {
				return nil, lineError(number, err)
			}
			named = true
			continue
		}
		k, seals, err := parseKey(line)
		switch {
		case err != nil:
			return nil, lineError(number, err)
		case len(keys) == maxFileKeys:
			return nil, fmt.Errorf("seal: key file %w: more than %d keys", sipmsg.ErrTooLarge, maxFileKeys)
		case index(keys, k.number) >= 0:
			return nil, lineError(number, fmt.Errorf("key %d repeats", k.number))
		case seals:
			sealers++
			keys = slices.Insert(keys, 0, k)
		default:
			keys = append(keys, k)
		}
	}
	if sealers != 1 {
		return nil, fmt.Errorf("seal: %w key file: %d keys have the role %q, want one", sipmsg.ErrMalformed, sealers, roleSeal)
	}
	return keys, nil
}

func lineError(number int, err error) error {
	return fmt.Errorf("seal: %w key file: line %d: %w", sipmsg.ErrMalformed, number, err)
}

func checkFormat(line string) error {
	if fields := strings.Fields(line); len(fields) == 2 && fields[0] == fileFormat {
		switch version, err := strconv.ParseUint(fields[1], 10, 16); {
		case version == fileVersion:
			return nil
		case err == nil:
			return fmt.Errorf("the format has version %d, and this release reads %d", version, fileVersion)
		}
	}
	return fmt.Errorf(`want "%s %d" before the keys`, fileFormat, fileVersion)
}

// parseKey drops the errors of strconv and hex, which quote their input.
func parseKey(line string) (k *key, seals bool, err error) {
	fields := strings.Fields(line)
	if len(fields) != 3 {
		return nil, false, errors.New("want a number, a role and a key")
	}
	number, err := strconv.ParseUint(fields[0], 10, 30)
	if err != nil {
		return nil, false, errors.New("the key's number is not a whole number below 2^30")
	}
	role := fields[1]
	if role != roleSeal && role != roleOpen {
		return nil, false, fmt.Errorf("the role is neither %q nor %q", roleSeal, roleOpen)
	}
	secret, err := hex.DecodeString(fields[2])
	if err != nil || len(secret) != secretSize {
		return nil, false, fmt.Errorf("the key is not %d hexadecimal digits", 2*secretSize)
	}
	return &key{number: int(number), secret: [secretSize]byte(secret)}, role == roleSeal, nil
}
