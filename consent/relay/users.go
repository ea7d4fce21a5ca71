package relay

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"net/url"
	"os"
	"strings"
	"unicode"

	"github.com/sipguard/sipguard/internal/textfile"
	"github.com/sipguard/sipguard/sipmsg"
)

// An Account is a user who shares a secret with the relay (RFC 5360, Section 5.6.1.4).
type Account struct {
	Identity sipmsg.Identity // the address of record
	Password string
}

// Accounts looks up users by the name that they give in digest credentials.
type Accounts interface {
	Account(ctx context.Context, username string) (account Account, found bool, err error)
}

// hasAccount guesses the username from the URI. Where the two differ, Config.ReturnRoutability
// must say who has an account.
func (r *Relay) hasAccount(ctx context.Context, u sipmsg.URI) (bool, error) {
	if r.config.Accounts == nil {
		return false, nil
	}
	account, found, err := r.config.Accounts.Account(ctx, u.User())
	return err == nil && found && account.Identity == u.Identity(), storeFailed(err)
}

// Users are [Accounts] from a file. They never change, and are safe for concurrent use. The zero
// value holds nobody.
type Users struct {
	// A function keeps the passwords out of whatever prints the value.
	find func(username string) (Account, bool)
}

// ParseUsers reads lines of "user:password", for the users sip:user@domain. A password is the rest
// of its line without outer space, and may hold ":" and "#". Empty lines and those that start with
// "#" are skipped. An error names the line and never quotes it. A file with no user, as a failed
// copy leaves, is an error too.
func ParseUsers(data []byte, domain string) (*Users, error) {
	if _, err := userURI("user", domain); err != nil {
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
	}}, nil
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
	return name, Account{Identity: uri.Identity(), Password: password}, ""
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
	want, got := sha256.Sum256([]byte(account.Password)), sha256.Sum256([]byte(password))
	return subtle.ConstantTimeCompare(want[:], got[:]) == 1 && found
}
