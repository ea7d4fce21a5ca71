package consent_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/sipmsg"
)

func TestConditionMatches(t *testing.T) {
	many := func(m ...consent.Many) consent.Condition { return consent.Condition{Many: m} }
	const number = "tel:+12025550100"
	for name, c := range map[string]struct {
		condition consent.Condition
		in, out   []string
	}{
		"zero": {consent.Condition{}, nil, []string{"sip:alice@example.com"}},
		"one party in any spelling": {
			consent.One(alice, uri(number)),
			[]string{"sips:%61lice@EXAMPLE.com;transport=tcp", "sip:+1-202-555-0100@example.net;user=phone"},
			[]string{"sip:Alice@example.com", "sip:alice@example.com:5070"},
		},
		"a domain": {
			many(consent.Many{Domain: "Example.COM", Except: []sipmsg.URI{alice}}),
			[]string{"sip:carol@example.com", "sip:+12025550100@example.com:5070"},
			[]string{"sips:alice@example.com", "sip:carol@sub.example.com", "sip:carol@notexample.com", number},
		},
		"all but some domains": {
			many(consent.Many{ExceptDomains: []string{"spam.example", "Bücher.example", "%65vil.example."}}),
			[]string{"sip:alice@example.com", number},
			[]string{"sip:a@SPAM.example.", "sip:+12025550100@spam.example", "sip:a@xn--bcher-kva.example", "sip:a@evil.example"},
		},
		"an exception binds only its own many": {
			many(consent.Many{Except: []sipmsg.URI{alice, bob}}, consent.Many{Domain: "example.com"}),
			[]string{"sip:alice@example.com"}, []string{"sip:bob@example.org"},
		},
		"a domain that cannot be converted": {many(consent.Many{Domain: "%zz"}, consent.Many{Domain: "."}), nil, []string{"sip:a@zz", number}},
	} {
		t.Run(name, func(t *testing.T) {
			for _, party := range c.in {
				assert.True(t, c.condition.Matches(uri(party)), party)
			}
			for _, party := range c.out {
				assert.False(t, c.condition.Matches(uri(party)), party)
			}
		})
	}
}

func TestOnlyTheWildcardHoldsAnUnauthenticatedSender(t *testing.T) {
	assert.True(t, consent.Any().Matches())
	allButBob := consent.Condition{Many: []consent.Many{{Except: []sipmsg.URI{bob}}}}
	assert.False(t, allButBob.Matches())
	assert.False(t, allButBob.Matches(sipmsg.URI{}))
	assert.False(t, consent.One(sipmsg.URI{}).Matches(sipmsg.URI{}))
}

func TestEitherAssertedURIIncludesOrExcludes(t *testing.T) {
	number := uri("tel:+12025550100")
	assert.True(t, consent.One(number).Matches(alice, number))
	assert.False(t, consent.Condition{Many: []consent.Many{{Domain: "example.com", Except: []sipmsg.URI{number}}}}.Matches(alice, number))
}

func TestRuleCoversOnlyWhenAllConditionsHold(t *testing.T) {
	rule := sampleRule()
	rule.Sender = consent.One(alice)
	from := []sipmsg.URI{alice}
	assert.True(t, rule.Covers(consent.Translation{Sender: from, Target: friends, Recipient: bob}))
	assert.False(t, rule.Covers(consent.Translation{Target: friends, Recipient: bob}))
	assert.False(t, rule.Covers(consent.Translation{Sender: from, Target: alice, Recipient: bob}))
	assert.False(t, rule.Covers(consent.Translation{Sender: from, Target: friends, Recipient: alice}))
	rule.Target = consent.Any()
	assert.True(t, rule.Covers(consent.Translation{Sender: from, Target: alice, Recipient: bob}))
	rule.Recipient = consent.Any()
	assert.False(t, rule.Covers(consent.Translation{Sender: from, Target: friends, Recipient: bob}), "nobody can agree for everybody")
}

func TestConditionString(t *testing.T) {
	assert.Equal(t, "*", consent.Any().String())
	c := consent.Condition{One: []sipmsg.URI{bob}, Many: []consent.Many{{Except: []sipmsg.URI{alice}, ExceptDomains: []string{"spam.example"}}}}
	assert.Equal(t, "sip:bob@example.org, * (except sip:alice@example.com, *@spam.example)", c.String())
}
