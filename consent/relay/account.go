package relay

import (
	"context"
	"crypto/md5"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"log/slog"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

// An Account is a user who shares a secret with the relay (RFC 5360, Section 5.6.1.4).
type Account struct {
	Identity sipmsg.Identity // the address of record
	Password string

	// MD5 and SHA256 stand in for an empty Password: that hash of "user:realm:password" in hex, where
	// the realm is the relay's domain without a port (RFC 7616, Section 3.4.2). Either is enough.
	MD5    string `json:",omitempty"`
	SHA256 string `json:",omitempty"`
}

// LogValue leaves the secrets out.
func (a Account) LogValue() slog.Value { return slog.StringValue(a.Identity.String()) }

// Accounts looks up users by the name that they give in digest credentials.
type Accounts interface {
	Account(ctx context.Context, username string) (account Account, found bool, err error)
}

// The algorithms of a digest.
const (
	algorithmMD5    = "MD5"
	algorithmSHA256 = "SHA-256"
)

// secret returns the hash on which an algorithm's responses rest, or "" if the account has only the other's.
func (a Account) secret(algorithm, username, realm string) string {
	text := []byte(username + ":" + realm + ":" + a.Password)
	switch hashed := a.Password == "" && a.MD5+a.SHA256 != ""; {
	case hashed && algorithm == algorithmMD5:
		return strings.ToLower(a.MD5)
	case hashed:
		return strings.ToLower(a.SHA256)
	case algorithm == algorithmMD5:
		sum := md5.Sum(text)
		return hex.EncodeToString(sum[:])
	}
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:])
}

// hasPassword takes a time that does not depend on how much of the password is right.
func (a Account) hasPassword(username, realm, password string) bool {
	algorithm := algorithmSHA256
	if a.secret(algorithm, username, realm) == "" {
		algorithm = algorithmMD5
	}
	want, got := a.secret(algorithm, username, realm), Account{Password: password}.secret(algorithm, username, realm)
	return subtle.ConstantTimeCompare([]byte(want), []byte(got)) == 1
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
