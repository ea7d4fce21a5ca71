package interop

import (
	"crypto/ecdsa"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io"
	"net/http"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg/fetch"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// joseKey writes a key as a JWK file, with its private part if that is given.
func joseKey(t *testing.T, public *ecdsa.PublicKey, private []byte) string {
	t.Helper()
	point, err := public.Bytes()
	require.NoError(t, err)
	encode := base64.RawURLEncoding.EncodeToString
	jwk := map[string]string{"kty": "EC", "crv": "P-256", "x": encode(point[1:33]), "y": encode(point[33:])}
	if private != nil {
		jwk["d"] = encode(private)
	}
	data, err := json.Marshal(jwk)
	require.NoError(t, err)
	return rig.File(t, "key.jwk", string(data))
}

func joseRun(t *testing.T, input string, args ...string) (string, error) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), testenv.Program(t, "jose"), args...)
	cmd.Stdin = strings.NewReader(input)
	output, err := cmd.Output()
	return string(output), err
}

func joseVerify(t *testing.T, token, keyFile string) (claims string, err error) {
	t.Helper()
	return joseRun(t, token, "jws", "ver", "-i", "-", "-k", keyFile, "-O", "-")
}

func TestJoseVerifiesOurCards(t *testing.T) {
	signer := siptest.NewCA().Signer("example.net")
	key := joseKey(t, &signer.Key.PublicKey, nil)
	card := jwscard.Card{Name: "Büro \"Einspruch\" <&>\n電話", URLs: []string{"https://example.net/r?a=1&b=2"}}
	sign := func() string {
		token, err := jwscard.Sign(card, signer.Key, "https://example.net/chain.pem", time.Unix(1796126400, 0))
		require.NoError(t, err)
		return token
	}
	// R or S starts with a zero byte in one signature of 128, and must keep it.
	signWithZeroAt := func(offset int) string {
		for {
			token := sign()
			signature, err := base64.RawURLEncoding.DecodeString(token[strings.LastIndexByte(token, '.')+1:])
			require.NoError(t, err)
			if signature[offset] == 0 {
				return token
			}
		}
	}
	for _, token := range []string{sign(), signWithZeroAt(0), signWithZeroAt(32)} {
		claims, err := joseVerify(t, token, key)
		require.NoError(t, err)
		assert.JSONEq(t, `{"iat":1796126400,"jcard":["vcard",[["version",{},"text","4.0"],
			["fn",{},"text","Büro \"Einspruch\" <&>\n電話"],["url",{},"uri","https://example.net/r?a=1&b=2"]]]}`, claims)
	}

	_, err := joseVerify(t, sign(), joseKey(t, &siptest.NewCA().Signer().Key.PublicKey, nil))
	assert.Error(t, err, "another key")
}

func TestWeVerifyCardsFromJose(t *testing.T) {
	ca := siptest.NewCA()
	signer := ca.Signer("example.net")
	verifier, err := jwscard.NewVerifier(ca.Pool(), jwscard.VerifierConfig{Chains: fetch.ChainsConfig{Source: fetch.Fixed(signer.ChainPEM())}})
	require.NoError(t, err)

	for key, want := range map[*ecdsa.PrivateKey]error{signer.Key: nil, ca.Signer().Key: jwscard.ErrSignature} {
		private, err := key.Bytes()
		require.NoError(t, err)
		claims := fmt.Sprintf(`{ "jcard" : ["vcard", [["FN", {}, "text", "Desk"],
			["tel", {"type": "work"}, "uri", "tel:+1-202-555-0199"]]], "iat" : %d }`, time.Now().Unix())
		signed, err := joseRun(t, claims, "jws", "sig", "-I", "-", "-c", "-k", joseKey(t, &key.PublicKey, private),
			"-s", `{"protected":{"alg":"ES256","typ":"vcard+json","x5u":"https://example.net/chain.pem"}}`)
		require.NoError(t, err)

		token, err := verifier.Verify(t.Context(), signed)
		require.ErrorIs(t, err, want)
		if want == nil {
			assert.Equal(t, "Desk", token.Card.Name)
			assert.Equal(t, []string{"+12025550199"}, token.Card.Tels)
		}
	}
}

func TestJoseVerifiesTheCardThatSipscreenServes(t *testing.T) {
	testenv.Program(t, "jose")
	server := rig.Serve(t, "sipscreen", "-unknown", "reject", "-name", "Example Redress Desk", "-contact", "mailto:redress@example.net")
	get := func(url string) string {
		res, err := server.Client().Get(url)
		require.NoError(t, err)
		body, err := io.ReadAll(res.Body)
		require.NoError(t, err)
		require.NoError(t, res.Body.Close())
		require.Equal(t, http.StatusOK, res.StatusCode)
		return string(body)
	}
	link, found := jwscard.FindLink(rig.Ask(t, server.SIP, "INVITE"))
	require.True(t, found)

	for name, url := range map[string]string{"the link": link, "a guess": link[:len(link)-8] + "AAAAAAAA"} {
		signed := get(url)
		token, err := jwscard.ParseUnverified(signed)
		require.NoError(t, err, name)
		block, _ := pem.Decode([]byte(get(token.X5U)))
		require.NotNil(t, block, name)
		leaf, err := x509.ParseCertificate(block.Bytes)
		require.NoError(t, err, name)

		claims, err := joseVerify(t, signed, joseKey(t, leaf.PublicKey.(*ecdsa.PublicKey), nil))
		require.NoError(t, err, name)
		assert.Contains(t, claims, `["email",{},"text","redress@example.net"]`, name)
	}
}
