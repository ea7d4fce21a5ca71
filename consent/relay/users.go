package relay

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"os"
	"strings"
	"unicode"

	"github.com/sipguard/sipguard/internal/textfile"
	"github.com/sipguard/sipguard/sipmsg"
)

// Users are [Accounts] from a file. They never change, and are safe for concurrent use. The zero
// value holds nobody.
type Users struct {
	// A function keeps the passwords out of whatever prints the value.
	find  func(username string) (Account, bool)
	realm string
}

// LogValue leaves the users out.
func (Users) LogValue() slog.Value { return slog.StringValue("users") }

// MarshalJSON refuses, since the users' secrets would be written.
func (Users) MarshalJSON() ([]byte, error) {
	return nil, errors.New("relay: Users hold passwords, and have no JSON form")
}

// ParseUsers reads lines of "user:password", for the users sip:user@domain. A password is the rest
// of its line without outer space, and may hold ":" and "#". Empty lines and those that start with
// "#" are skipped. An error names the line and never quotes it. A file with no user, as a failed
// copy leaves, is an error too.
//
// A line may instead be "user:realm:hash", as htdigest writes it, with the MD5 or SHA-256 that
// [Account] describes, or both with ":" between them.
func ParseUsers(data []byte, domain string) (*Users, error) {
	anyone, err := userURI("user", domain)
	if err != nil {
		return nil, err
	}
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, fmt.Errorf("relay: users: %w", err)
	}
	accounts := map[string]Account{}
	for number, line := range textfile.Lines(text) {
		name, account, fault := parseUser(line, domain)
		if _, again := accounts[name]; again {
			fault = "an earlier line has the same user"
		}
		if fault != "" {
			return nil, fmt.Errorf("relay: %w users: line %d: %s", sipmsg.ErrMalformed, number, fault)
		}
		accounts[name] = account
	}
	if len(accounts) == 0 {
		return nil, fmt.Errorf("relay: %w users: no line has user:password", sipmsg.ErrMalformed)
	}
	return &Users{func(name string) (Account, bool) {
		account, found := accounts[name]
		return account, found
	}, anyone.Host()}, nil
}

func parseUser(line, domain string) (name string, account Account, fault string) {
	name, password, found := strings.Cut(line, ":")
	name, password = strings.TrimFunc(name, textfile.IsBlank), strings.TrimFunc(password, textfile.IsBlank)
	switch {
	case strings.ContainsRune(line, unicode.ReplacementChar):
		return "", Account{}, "it is not UTF-8; save the file as UTF-8"
	case !found || name == "" || password == "":
		return "", Account{}, "want user:password"
	case name == "sip" || name == "sips" || strings.Contains(name, "@"):
		return "", Account{}, "want the user's name alone, with no scheme and no domain"
	case strings.ContainsFunc(name, func(r rune) bool { return textfile.IsBlank(r) || r == '"' || !unicode.IsPrint(r) }):
		return "", Account{}, "the user's name holds a space, a quote or a control character"
	}
	uri, err := userURI(url.PathEscape(name), domain)
	if err != nil {
		return "", Account{}, "the user's name does not fit in a SIP URI"
	}
	account, fault = parseSecret(password, uri.Host())
	account.Identity = uri.Identity()
	return name, account, fault
}

// parseSecret takes for a password whatever is not a realm and hashes.
func parseSecret(text, realm string) (account Account, fault string) {
	rest := text
	for i := strings.LastIndexByte(rest, ':'); i >= 0; i = strings.LastIndexByte(rest, ':') {
		hash := rest[i+1:]
		if _, err := hex.DecodeString(hash); err == nil && len(hash) == 32 {
			account.MD5 = hash
		} else if err == nil && len(hash) == 64 {
			account.SHA256 = hash
		} else {
			break
		}
		rest = rest[:i]
	}
	switch {
	case rest == text:
	case rest == realm:
		return account, ""
	case strings.Contains(rest, "."):
		return Account{}, "its hash is for another realm than " + realm
	}
	return Account{Password: text}, ""
}

// LoadUsers reads a file as [ParseUsers] does.
func LoadUsers(path, domain string) (*Users, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("relay: %w", err)
	}
	users, err := ParseUsers(data, domain)
	if err != nil {
		return nil, fmt.Errorf("%w, in %s", err, path)
	}
	return users, nil
}

// Account implements [Accounts].
func (u *Users) Account(_ context.Context, username string) (Account, bool, error) {
	if u.find == nil {
		return Account{}, false, nil
	}
	account, found := u.find(username)
	return account, found, nil
}

// Contains reports whether id is a user's address of record.
func (u *Users) Contains(id sipmsg.Identity) bool {
	account, found, _ := u.Account(context.Background(), id.URI().User())
	return found && account.Identity == id
}

// Check reports whether the password is the user's, for HTTP Basic authentication. Its time does
// not depend on how much of the password is right.
func (u *Users) Check(username, password string) bool {
	account, found, _ := u.Account(context.Background(), username)
	return account.hasPassword(username, u.realm, password) && found
}
