package sipmsg_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/sipguard/sipguard/sipmsg"
)

func TestSplitRespectsQuotesAndBrackets(t *testing.T) {
	for text, want := range map[string][]string{
		"":                   nil,
		" , a ,,\tb c,":      {"a", "b c"},
		`"a,b" <sip:c,d>, e`: {`"a,b" <sip:c,d>`, "e"},
		`"a\",b",c`:          {`"a\",b"`, "c"},
		`"a\\",b`:            {`"a\\"`, "b"},
		`"<",a`:              {`"<"`, "a"},
		`<">,a`:              {`<">`, "a"},
		`a,"b,c`:             {"a", `"b,c`},
		"a,<b,c":             {"a", "<b,c"},
	} {
		assert.Equal(t, want, sipmsg.Split(text, ','), text)
		assert.Equal(t, want, slices.Collect(sipmsg.SplitSeq(text, ',')), text)
	}
}
