package sipmsg_test

import (
	"cmp"
	"net/netip"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// A shape is a way to make an input large. prepare builds one with n pieces and returns its reader.
type shape struct {
	name string
	// past is a size beyond the limit. It is 0 where only the message's limit applies.
	usual, past int
	prepare     func(n int) func() error
}

func shapes(tb testing.TB) []shape {
	message := func(front, piece, back string) func(int) func() error {
		return func(n int) func() error {
			data := []byte(wire(inviteLine + front + strings.Repeat(piece, n) + back))
			return func() error { return errorOf(sipmsg.Parse(data)) }
		}
	}
	header := func(name, front, piece, back string, read func(sipmsg.Request) error) func(int) func() error {
		return func(n int) func() error {
			req := siptest.Invite(siptest.Header(name, front+strings.Repeat(piece, n)+back))
			return func() error { return read(req) }
		}
	}
	body := func(build func(int) sipmsg.Message) func(int) func() error {
		return func(n int) func() error {
			m := build(n)
			return func() error { return errorOf(sipmsg.Parts(m)) }
		}
	}
	caller := func(req sipmsg.Request) error { return errorOf(trunks().Caller(tb.Context(), req)) }
	reply := func(req sipmsg.Request) error { return errorOf(sipmsg.Reply{Code: 608}.AppendTo(nil, req)) }
	contacts := func(req sipmsg.Request) error { return errorOf(sipmsg.Addresses(req, "Contact")) }
	links := func(req sipmsg.Request) error { return errorOf(sipmsg.CallInfos(req)) }
	reason := func(req sipmsg.Request) error { return errorOf(sipmsg.ParseReason(req.Values("Reason")[0])) }
	compare := func(req sipmsg.Request) error {
		from, err := sipmsg.From(req)
		from.URI.Equal(from.URI)
		return err
	}
	return []shape{
		{"Headers", 90, 250_000, message("", "a:\n", "\n")},
		{"Folds", 90, 250_000, message("a:\n", " b\n", "\n")},
		{"Lengths", 45, 100_000, message("", "l:0\na:\n", "\n")},
		{"Body", 1000, 16 << 20, message("\n", "x", "")},
		{"Parts", 3, 100_000, body(manyParts)},
		{"PartHeaders", 90, 200_000, body(manyPartHeaders)},
		{"HeaderParams", 1000, 0, header("From", "<sip:a@h>", ";a", "", caller)},
		{"URIParams", 1000, 0, header("From", "<tel:1", ";a", ">", caller)},
		{"URIHeaders", 1000, 0, header("From", "<sip:h?a=b", "&a=b", ">", compare)},
		{"Escapes", 1000, 0, header("From", "<sip:", "%41#", "@h>", caller)},
		{"Separators", 1000, 0, header("From", "<tel:+", "1-", ">", caller)},
		{"QuotedPairs", 1000, 0, header("From", `"`, `\"`, `" <sip:h>`, caller)},
		{"BrokenAssertions", 1000, 0, header("P-Asserted-Identity", "", "a,", "", caller)},
		{"ViaParams", 1000, 0, header("Via", "SIP/2.0/UDP h", ";a", "", reply)},
		{"ToParams", 1000, 0, header("To", "<sip:h>", ";tag=1", "", reply)},
		{"Contacts", 1000, 0, header("Contact", "", "a:b,", "", contacts)},
		{"Links", 1000, 0, header("Call-Info", "", "a:b,", "", links)},
		{"ReasonParams", 1000, 0, header("Reason", "SIP", ";a", "", reason)},
	}
}

func TestMemoryGrowsWithTheInput(t *testing.T) {
	for _, s := range shapes(t) {
		t.Run(s.name, func(t *testing.T) {
			testenv.Growth(t, s.usual, func(n int) func() {
				read := s.prepare(n)
				return func() { require.NoError(t, read()) }
			})
		})
	}
}

// Past its own limit an input is refused. The rest are as large as a message lets them be.
func TestTheLargestInputsStayCheap(t *testing.T) {
	testenv.SkipUnderRace(t)
	for _, s := range shapes(t) {
		t.Run(s.name, func(t *testing.T) {
			var err, want error
			if s.past != 0 {
				want = sipmsg.ErrTooLarge
			}
			read := s.prepare(cmp.Or(s.past, 250_000))
			assert.Less(t, testenv.AllocatedBytes(func() { err = read() }), int64(64<<20))
			assert.ErrorIs(t, err, want)
		})
	}
}

func TestRejectingAllocatesOnlyTheMessage(t *testing.T) {
	testenv.SkipUnderRace(t)
	data, buf, trust := []byte(usualInvite), make([]byte, 0, sipmsg.MaxUDPBytes), trunks()
	origin := sipmsg.Origin{Addr: netip.MustParseAddrPort("192.0.2.9:5060")}
	var req *sipmsg.RawRequest
	var err error
	for _, step := range []struct {
		name string
		most float64
		run  func()
	}{
		{"parse", 2, func() { req, err = sipmsg.ParseRequest(data, origin) }},
		{"dialog", 0, func() { sipmsg.OutsideDialog(req) }},
		{"caller", 0, func() { _, err = trust.Caller(t.Context(), req) }},
		{"callee", 0, func() { _, err = sipmsg.Callee(req) }},
		{"SIP identity", 0, func() { _, err = sipmsg.ParseIdentity("sip:alice@example.com;lr") }},
		{"reply", 0, func() { _, err = sipmsg.Reply{Code: 608, Reason: "Rejected"}.AppendTo(buf, req) }},
	} {
		assert.LessOrEqual(t, testing.AllocsPerRun(100, step.run), step.most, step.name)
		require.NoError(t, err)
	}
}

func BenchmarkGrowth(b *testing.B) {
	for _, s := range shapes(b) {
		for _, size := range []struct {
			name string
			n    int
		}{{"usual", s.usual}, {"tenfold", 10 * s.usual}, {"past", s.past}} {
			if size.n == 0 {
				continue
			}
			b.Run(s.name+"/"+size.name, func(b *testing.B) {
				read := s.prepare(size.n)
				b.ReportAllocs()
				for b.Loop() {
					if err := read(); (err != nil) != (size.n == s.past) {
						b.Fatal("wrong result:", err)
					}
				}
			})
		}
	}
}
