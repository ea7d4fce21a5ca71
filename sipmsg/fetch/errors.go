package fetch

import (
	"errors"
	"fmt"

	"github.com/sipguard/sipguard/sipmsg"
)

// A failure wraps one of these, or the error of the caller's context.
var (
	// ErrURL means that the URL is not a plain HTTPS URL. Nothing was looked up or dialled.
	ErrURL = errors.New("fetch: URL refused")

	// ErrAddress means that the host has no address that is public or allowed. Nothing was dialled.
	ErrAddress = errors.New("fetch: address refused")

	// ErrUnreachable means that the name did not resolve, or that the connection failed or broke.
	ErrUnreachable = errors.New("fetch: server unreachable")

	// ErrTLS means that the handshake failed, most often over the server's certificate.
	ErrTLS = errors.New("fetch: TLS handshake failed")

	// ErrRedirect means that the server pointed elsewhere.
	ErrRedirect = errors.New("fetch: redirect refused")

	// ErrStatus means that the server answered with neither 200 nor a redirect.
	ErrStatus = errors.New("fetch: unwanted HTTP status")

	// ErrTimeout means that the whole document had not come in time.
	ErrTimeout = errors.New("fetch: timed out")

	// ErrBusy means that too many fetches were under way. It says nothing about the URL.
	ErrBusy = errors.New("fetch: too many fetches")

	// ErrUntrusted means that a certificate does not lead to the roots, is not valid at this time,
	// or is not for signing.
	ErrUntrusted = errors.New("fetch: untrusted certificate")

	// ErrRevoked means that [ChainsConfig.Revoked] refused the chain. It wraps [ErrUntrusted].
	ErrRevoked = fmt.Errorf("%w: revoked", ErrUntrusted)

	// ErrMalformed means that what should be certificates is something else, such as a web page.
	ErrMalformed = sipmsg.ErrMalformed

	// ErrTooLarge means that the response is past a limit, which the error names.
	ErrTooLarge = sipmsg.ErrTooLarge
)

// failure keeps only the start of a cause's text. Errors from TLS and x509 hold a stranger's whole
// certificates, which a remembered failure must not keep alive.
func failure(kind, cause error) error {
	return fmt.Errorf("%w: %.200q", kind, cause.Error())
}

func tooLarge(what string, limit int, unit string) error {
	return fmt.Errorf("fetch: %s %w: the limit is %d %s", what, ErrTooLarge, limit, unit)
}

func atURL(url string, err error) error {
	return fmt.Errorf("%w (at %.128q)", err, url)
}
