package sipguard_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
)

func has(l *sipguard.List, identity string) bool {
	return l.Contains(sipmsg.MustParseIdentity(identity))
}

func TestListMatchesIdentitiesAndPrefixes(t *testing.T) {
	l := list(t, "+12025550100", "+1900*", "tel:+44-20*", "sips:Bob@EXAMPLE.com;transport=tls", "sip:+12025550101@example.net")
	for identity, want := range map[string]bool{
		"+12025550100":              true,
		"+1202555010":               false,
		"+120255501000":             false,
		"+012025550100":             false,
		"+1900":                     true,
		"+19005550100":              true,
		"+190055501001234567890123": true,
		"+190":                      false,
		"+442079460000":             true,
		"tel:+12025550101":          true,
		"sip:Bob@example.com":       true,
		"sip:bob@example.com":       false,
		"sip:19005550100@host":      false,
	} {
		assert.Equal(t, want, has(l, identity), identity)
	}
	assert.Equal(t, 5, l.Len())
	assert.False(t, l.Contains(sipmsg.Identity{}))
}

func TestListAgreesWithAPlainSearch(t *testing.T) {
	number := rapid.StringMatching(`\+[12][01]{0,14}`)
	testenv.Property(t, func(t *rapid.T) {
		exact, prefixes := rapid.SliceOf(number).Draw(t, "exact"), rapid.SliceOfN(number, 0, 3).Draw(t, "prefixes")
		entries := slices.Clone(exact)
		for _, prefix := range prefixes {
			entries = append(entries, prefix+"*")
		}
		l, err := sipguard.NewList(entries...)
		require.NoError(t, err)
		for _, caller := range append(rapid.SliceOf(rapid.StringMatching(`\+[012][01]{0,22}`)).Draw(t, "callers"), exact...) {
			want := slices.Contains(exact, caller) || slices.ContainsFunc(prefixes, func(p string) bool { return strings.HasPrefix(caller, p) })
			require.Equal(t, want, has(l, caller), caller)
		}
	})
}

func TestListFileIsReadAsPeopleSaveIt(t *testing.T) {
	const clean = "# Müller's list\n+12025550100\n+1900*\nsip:*67#@example.com\n"
	utf16 := func(order unicode.Endianness, mark unicode.BOMPolicy) string {
		text, err := unicode.UTF16(order, mark).NewEncoder().String(clean)
		require.NoError(t, err)
		return text
	}
	for name, file := range map[string]string{
		"clean":                clean,
		"CRLF":                 strings.ReplaceAll(clean, "\n", "\r\n"),
		"CR":                   strings.ReplaceAll(clean, "\n", "\r"),
		"byte-order mark":      "\uFEFF" + clean,
		"UTF-16":               utf16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16, big end":      utf16(unicode.BigEndian, unicode.UseBOM),
		"UTF-16, no mark":      utf16(unicode.LittleEndian, unicode.IgnoreBOM),
		"Latin-1 in a comment": strings.Replace(clean, "ü", "\xfc", 1),
		"blanks":               "\n\n  +12025550100\t\n \n\t+1900* \nsip:*67#@example.com",
		"separators":           "+1 (202) 555-0100\n(+1) 900/*\n<sip:*67#@example.com>\n",
		"word processor":       "\u202a+1\u00a0202\u2011555\u20130100\u202c\n＋１９００＊\n“sip:*67#@example.com”\n",
		"comments":             "+12025550100 # a@example.com\n+1900*#b@example.com\nsip:*67#@example.com# c\n",
		"spreadsheet":          "sep=,\n\"# a, b\",\n\"+12025550100\",,\n,,\n=\"+1900*\";\n'sip:*67#@example.com\n",
		"repeats":              clean + "\uFEFF" + clean,
	} {
		t.Run(name, func(t *testing.T) {
			l, err := sipguard.ParseList([]byte(file))
			require.NoError(t, err)
			assert.Equal(t, 3, l.Len())
			assert.True(t, has(l, "+12025550100") && has(l, "+19005550100") && has(l, "sip:*67#@example.com"))
		})
	}
}

func TestAccentMatchesHoweverItWasSaved(t *testing.T) {
	for _, entry := range []string{"sip:m\u00fcller@example.net", "sip:mu\u0308ller@example.net"} {
		assert.True(t, has(list(t, entry), "sip:m%C3%BCller@example.net"), "%+q", entry)
	}
}

func TestSenselessLineIsAnErrorWithItsNumber(t *testing.T) {
	for line, cause := range map[string]string{
		"2025550100":              "must start with + and a country code",
		"0012025550100":           "must start with + and a country code",
		"+0202555":                "must start with + and a country code",
		"1.20256E+10":             "a spreadsheet has rounded",
		"+44 (0)20 7946 0000":     "has a (0)",
		"+12025550100 2026-12-01": "more than 15 digits",
		"+12025550100\t5":         "is not a number",
		"+12025550100,5":          "is not a number",
		"+1202555010O":            "is not a number",
		"+1*900":                  "is not a number",
		"+*":                      "is not a number",
		"Phone number":            "is not a number",
		"bob@example.com":         "is not a number",
		"mailto:bob@example.com":  "neither a number nor a sip, sips or tel URI",
		"sip:b*@example.com":      "would match only itself",
		"sip:+1900*@example.com":  "would match only itself",
		"sip:bob@":                "no valid host",
		"sip:m\xfcller@host":      "not UTF-8",
	} {
		l, err := sipguard.ParseList([]byte("# list\r\n\r\n+12025550100\r\n" + line + "\r\n"))
		assert.Nil(t, l)
		assert.ErrorIs(t, err, sipmsg.ErrMalformed, line)
		assert.ErrorContains(t, err, "line 4", line)
		assert.ErrorContains(t, err, cause, line)
	}
}

func TestFailedReloadKeepsTheList(t *testing.T) {
	path := filepath.Join(t.TempDir(), "block.txt")
	l := list(t, spammer)
	assert.ErrorIs(t, l.Reload(path), os.ErrNotExist)
	require.NoError(t, os.WriteFile(path, []byte(friend+"\nnonsense\n"), 0o600))
	assert.ErrorContains(t, l.Reload(path), path+": line 2")
	assert.True(t, has(l, spammer))
	assert.False(t, has(l, friend))

	require.NoError(t, os.WriteFile(path, []byte(friend), 0o600))
	require.NoError(t, l.Reload(path))
	assert.False(t, has(l, spammer))
	assert.True(t, has(l, friend))
}

func TestListCanBeSwappedWhileItIsRead(t *testing.T) {
	l, others := list(t, spammer), []*sipguard.List{list(t, spammer, friend), list(t, "+1202*")}
	var readers sync.WaitGroup
	for range 4 {
		readers.Go(func() {
			for range 2000 {
				assert.True(t, has(l, spammer))
			}
		})
	}
	for i := range 2000 {
		l.Replace(others[i%2])
	}
	readers.Wait()
	l.Replace(nil)
	assert.Zero(t, l.Len())
}

func numberFile(n int) []byte {
	var file []byte
	for i := range n {
		file = fmt.Appendf(file, "+1%d%s\n", 2_000_000_000+i*7, strings.Repeat("*", i%2))
	}
	return file
}

func TestListHoldsAMillionEntries(t *testing.T) {
	testenv.SkipUnderRace(t)
	before := testenv.HeapBytes()
	l, err := sipguard.ParseList(numberFile(1_000_000))
	require.NoError(t, err)
	assert.Less(t, testenv.HeapBytes()-before, int64(40<<20))
	assert.Equal(t, 1_000_000, l.Len())
	assert.True(t, has(l, "+12006999993123"))
	assert.False(t, has(l, "+12006999994"))

	id := sipmsg.MustParseIdentity(spammer)
	assert.Zero(t, testing.AllocsPerRun(100, func() { l.Contains(id) }))
}

func BenchmarkListContains(b *testing.B) {
	callers := make([]sipmsg.Identity, 1<<16)
	for _, n := range []int{10_000, 1_000_000} {
		l, err := sipguard.ParseList(numberFile(n))
		require.NoError(b, err)
		for i := range callers {
			callers[i] = sipmsg.MustParseIdentity(fmt.Sprint("+1", 2_000_000_000+int64(i)*104_729%int64(n*7)))
		}
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			for i := 0; b.Loop(); i++ {
				l.Contains(callers[i%len(callers)])
			}
		})
	}
}

func FuzzParseList(f *testing.F) {
	f.Add([]byte("# list\r\n+1 (202) 555-0100\n\"+1900*\",\n<sip:a#@example.com>#b\ntel:+44-20*;x\n"))
	f.Add([]byte("\xff\xfe+\x001\x00"))
	f.Fuzz(func(t *testing.T, file []byte) {
		l, err := sipguard.ParseList(file)
		if err != nil {
			require.ErrorIs(t, err, sipmsg.ErrMalformed)
			require.NotContains(t, err.Error(), "\n")
			return
		}
		require.LessOrEqual(t, l.Len(), len(file)/2)
	})
}
