package consent_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// RFC 5364, Section 4.
func TestCopyControlSaysWhoIsDisclosed(t *testing.T) {
	entry := func(user, attrs string) string { return `<entry uri="sip:` + user + `@example.org" ` + attrs + "/>" }
	const to, cc, bcc, unnamed = `c:copyControl="to" `, `c:copyControl="cc" `, `c:copyControl="bcc" `, `c:anonymize="true" `
	for name, tt := range map[string]struct {
		entries string
		copies  int
		history []string
	}{
		"the default is bcc":        {entry("a", "") + entry("b", to), 2, []string{"b to 0"}},
		"bcc is removed":            {entry("a", bcc) + entry("b", cc), 2, []string{"b cc 0"}},
		"bcc outweighs anonymize":   {entry("a", bcc+unnamed), 1, nil},
		"the unnamed are counted":   {entry("a", to+unnamed) + entry("b", to+`c:anonymize="1"`) + entry("c", cc+unnamed), 3, []string{"anonymous to 2", "anonymous cc 1"}},
		"a duplicate takes to":      {entry("a", cc) + entry("a", to) + entry("a", bcc), 1, []string{"a to 0"}},
		"a duplicate takes cc":      {entry("a", bcc) + entry("a", cc) + entry("a", ""), 1, []string{"a cc 0"}},
		"a count makes no copies":   {entry("a", to+`c:count="5"`), 1, []string{"a to 0"}},
		"it needs its namespace":    {entry("a", `copyControl="to"`), 1, nil},
		"an inner list passes none": {`<list ` + to + `>` + entry("a", "") + `</list>`, 1, nil},
	} {
		body := `<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists" xmlns:c="urn:ietf:params:xml:ns:copycontrol"><list>` + tt.entries + `</list></resource-lists>`
		list, _, err := consent.FindRecipientList(siptest.Request("MESSAGE", siptest.Body(consent.ListsType, []byte(body)), siptest.Header("Content-Disposition", "recipient-list")))
		require.NoError(t, err, name)
		assert.Len(t, list.Entries, tt.copies, name)
		headers, forwarded, err := list.Forward()
		require.NoError(t, err, name)
		var history []string
		if len(forwarded) > 0 {
			assert.Equal(t, "recipient-list-history;handling=optional", headers[len(headers)-1].Value, name)
			lists, err := consent.ParseResourceLists(forwarded)
			require.NoError(t, err, name)
			for _, e := range lists.Entries() {
				history = append(history, fmt.Sprint(e.URI.User(), " ", e.Role, " ", e.Count))
			}
		}
		assert.Equal(t, tt.history, history, name)
	}
}
