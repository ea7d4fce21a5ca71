package consent_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func requireClassified(t *testing.T, err error) {
	t.Helper()
	require.True(t, errors.Is(err, consent.ErrMalformed) || errors.Is(err, consent.ErrTooLarge), err)
	require.True(t, strings.HasPrefix(err.Error(), "consent: "), err)
}

func TestParserLimits(t *testing.T) {
	list := withParts(t, part("Hello"), listPart(`<entry uri="sip:bob@example.org"/>`))
	for want, p := range map[string]consent.Parser{
		"limit is 100":  {MaxBytes: 100},
		"limit of 2":    {MaxDepth: 2},
		"MaxParts is 1": {Message: sipmsg.Parser{MaxParts: 1}},
	} {
		_, _, documentErr := p.FindDocument(message(t, "request.sip"))
		_, _, listsErr := p.FindResourceLists(list)
		_, _, recipientsErr := p.FindRecipientList(list)
		for _, err := range []error{documentErr, listsErr, recipientsErr} {
			assert.ErrorIs(t, err, consent.ErrTooLarge)
			assert.ErrorContains(t, err, want)
		}
	}
	_, err := consent.ParseDocument(append(edited(t), strings.Repeat(" ", 4<<20)...))
	assert.ErrorIs(t, err, consent.ErrTooLarge)
	_, err = consent.ParseResourceLists(listsXML(strings.Repeat("<list>", 32) + strings.Repeat("</list>", 32)))
	assert.ErrorIs(t, err, consent.ErrTooLarge)
}

func TestMemoryGrowsLinearly(t *testing.T) {
	parseDocument := func(text string) error { _, err := consent.ParseDocument(edited(t, "<cp:many/>", text)); return err }
	parseLists := func(text string) error { _, err := consent.ParseResourceLists(listsXML(text)); return err }
	for piece, parse := range map[string]func(string) error{
		`<cp:one id="sip:a@b"/>`:                     parseDocument,
		`<cp:many><cp:except domain="a"/></cp:many>`: parseDocument,
		sampleLists: parseLists,
		`<entry uri="sip:a@b"/>`: func(text string) error {
			_, _, err := consent.FindRecipientList(withParts(t, listPart(text)))
			return err
		},
		";lr": func(text string) error { _, err := consent.ParseTrigger("sip:a@b" + text + toFriends); return err },
		"sip:a@b,": func(text string) error {
			_, err := consent.FindMissing(siptest.Invite(siptest.Header("Permission-Missing", text)))
			return err
		},
	} {
		testenv.Growth(t, 300, func(n int) func() {
			return func() { require.NoError(t, parse(strings.Repeat(piece, n))) }
		})
	}
}

func TestTheLargestListsNeedLittleMemory(t *testing.T) {
	testenv.SkipUnderRace(t)
	data := listsXML(strings.Repeat("<list/>", 199_999))
	spent := testenv.AllocatedBytes(func() {
		_, err := consent.ParseResourceLists(data)
		require.NoError(t, err)
	})
	assert.Less(t, spent, int64(128<<20))
}
