package stir

import (
	"encoding/base64"
	"fmt"
	"strings"

	"github.com/sipguard/sipguard/internal/jws"
	"github.com/sipguard/sipguard/sipmsg"
)

const (
	headerName   = "Identity"
	passportType = "passport"
	shaken       = "shaken"
	div          = "div"
)

// A header is one value of the Identity header, read and not yet verified.
type header struct {
	token  jws.Token
	claims claims
}

// headerValues stops at the limit, so that a line of a million commas costs nothing to refuse.
func headerValues(req sipmsg.Request, limit int) ([]string, error) {
	var values []string
	for _, line := range req.Values(headerName) {
		for value := range sipmsg.SplitSeq(line, ',') {
			if len(values) == limit {
				return nil, fmt.Errorf("stir: list of Identity values %w: MaxHeaders is %d", ErrTooLarge, limit)
			}
			values = append(values, value)
		}
	}
	return values, nil
}

// parseHeader gives [ErrUnsigned] for an extension that is not understood, since a verifier
// treats that header as absent (RFC 8224, Section 6.2), and for the obsolete header of that name.
func parseHeader(value string, parser jws.Parser) (header, error) {
	if isObsolete(value) {
		return header{}, fmt.Errorf("%w: %w: it is a bare signature by RFC 4474, not a PASSporT", ErrUnsigned, ErrType)
	}
	text, params, err := sipmsg.CutParams(value)
	if err != nil {
		return header{}, fmt.Errorf("%w (in %s)", err, headerName)
	}
	ppt, _ := params.Get("ppt")
	if err := checkExtension(ppt); err != nil {
		return header{}, err
	}
	if strings.HasPrefix(text, "..") {
		return header{}, malformed(headerName, "the PASSporT is in compact form, and only the full form is supported")
	}
	token, err := parser.Parse(text, passportType)
	if err != nil {
		return header{}, err
	}
	if err := checkMirror(params, token.Header); err != nil {
		return header{}, err
	}
	if err := checkExtension(token.Header.PPT); err != nil {
		return header{}, err
	}
	h := header{token: token}
	h.claims, err = parseClaims(token.Claims, strings.EqualFold(token.Header.PPT, shaken))
	if !h.isDiv() {
		return h, err
	}
	if err == nil {
		h.claims.div, err = parseDiv(token.Claims)
	}
	if err != nil {
		return header{}, fmt.Errorf("%w: %w", errDivAlone, err)
	}
	return h, nil
}

// errDivAlone is for a div PASSporT that is asked who calls, which it cannot say.
var errDivAlone = fmt.Errorf("%w: %w: ppt is %q, which only continues another PASSporT", ErrUnsigned, ErrType, div)

func (h header) isDiv() bool {
	return strings.EqualFold(h.token.Header.PPT, div)
}

// isObsolete reports whether value is RFC 4474's: only an RSA signature of 1,024 bits or more, in
// base64, with or without quotes.
func isObsolete(value string) bool {
	if strings.ContainsAny(value, ".;") {
		return false
	}
	signature, err := base64.StdEncoding.DecodeString(strings.NewReplacer(`"`, "", " ", "", "\t", "").Replace(value))
	return err == nil && len(signature) >= 128
}

func checkExtension(ppt string) error {
	if ppt != "" && !strings.EqualFold(ppt, shaken) && !strings.EqualFold(ppt, div) {
		return fmt.Errorf("%w: %w: ppt is %.64q", ErrUnsigned, ErrType, ppt)
	}
	return nil
}

// checkMirror holds the parameters, which are not signed, to the token's header, which is
// (RFC 8224, Section 4.1). Only info must be there.
func checkMirror(params sipmsg.Params, signed jws.Header) error {
	if alg, ok := params.Get("alg"); ok && !strings.EqualFold(alg, "ES256") {
		return fmt.Errorf("%w: the alg parameter is %.64q, not ES256", ErrAlgorithm, alg)
	}
	if ppt, ok := params.Get("ppt"); ok && !strings.EqualFold(ppt, signed.PPT) {
		return malformed(headerName, "the ppt parameter is %.64q, but %.64q was signed", ppt, signed.PPT)
	}
	info, _ := params.Get("info")
	if info = strings.Trim(info, "<> "); info != signed.X5U {
		return malformed(headerName, "the info parameter is %.128q, but the signed x5u is %.128q", info, signed.X5U)
	}
	return nil
}

// parameters returns what follows the token in a header that is being written.
func parameters(h jws.Header) string {
	text := ";info=<" + h.X5U + ">;alg=ES256"
	if h.PPT != "" {
		text += ";ppt=" + h.PPT
	}
	return text
}
