package formats_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/vipr"
)

var now = time.Date(2026, 11, 30, 12, 0, 0, 0, time.UTC)

func TestTicket(t *testing.T) {
	key := vipr.Key{Epoch: 7, Secret: [16]byte{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}}
	grant := vipr.Grant{Number: "+12025550100", GrantedTo: "partner.example.com", GrantingDomain: "example.net", NotBefore: now}
	ticket := must(key.Issue(grant, vipr.ID{1}, []byte("salt")))
	assert.Equal(t, golden("ticket.txt"), ticket.Value)
	call := vipr.Call{Peer: []string{"partner.example.com"}, RequestURI: "sip:+12025550100@example.net"}
	assert.Equal(t, ticket, must(key.Verify(ticket.Value, call, now)))
}

// A signature is random, so the golden file holds what is signed.
func TestCard(t *testing.T) {
	key := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	card := jwscard.Card{Name: "Example Redress Desk", Emails: []string{"redress@example.net"}}
	signed := must(jwscard.Sign(card, key, "https://example.net/chain.pem", now))
	assert.Equal(t, golden("card.txt"), signed[:len(signed)-len(".")-86])
	assert.Equal(t, card, must(jwscard.Verify(signed, key.Public(), now)).Card)
}

func TestChallenge(t *testing.T) {
	question := captcha.Media{Type: "text/plain", Data: []byte("What colour is snow?")}
	challenge := captcha.Challenge{ID: "c1", Tests: []captcha.Test{{Kind: captcha.QA, Media: []captcha.Media{question}}}}
	reply := must(challenge.Reply())
	assert.Equal(t, golden("challenge.txt"), text(fmt.Sprint(reply.Code, " ", reply.Reason), reply.Headers, reply.Body))
	assert.NoError(t, challenge.Verify(`id="c1";answer="White"`, []string{"white"}))
	assert.ErrorIs(t, challenge.Verify(`id="c1";answer="black"`, []string{"white"}), captcha.ErrWrongAnswer)
}

func TestPermission(t *testing.T) {
	list, bob := uri("sip:friends@example.com"), uri("sip:bob@example.org")
	rule := consent.Rule{Sender: consent.Any(), Target: consent.One(list), Recipient: consent.One(bob)}
	rule.Grant, rule.Deny = []sipmsg.URI{uri("sips:yes-4f1c@example.com")}, []sipmsg.URI{uri("sips:no-9a7e@example.com")}
	ask := must(consent.Document{Rules: []consent.Rule{rule}}.RequestWithNonce(list, bob, "", "f81d4fae"))
	assert.Equal(t, golden("permission.txt"), text(ask.Method+" "+ask.URI, ask.Headers, ask.Body))
	doc, _, err := consent.FindDocument(must(sipmsg.NewRequest(ask, sipmsg.Origin{})))
	assert.True(t, doc.Covers(consent.Translation{Target: list, Recipient: bob}), err)
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func uri(text string) sipmsg.URI { return must(sipmsg.ParseURI(text)) }

func golden(name string) string { return string(must(os.ReadFile(filepath.Join("testdata", name)))) }

func text(first string, headers []sipmsg.Header, body []byte) string {
	for _, h := range headers {
		first += "\r\n" + h.Name + ": " + h.Value
	}
	return first + "\r\n\r\n" + string(body)
}
