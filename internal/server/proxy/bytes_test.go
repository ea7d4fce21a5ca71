package proxy_test

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
)

// untidy writes a header line in any of the ways that the grammar allows.
func untidy(t *rapid.T, names, value string) string {
	space := rapid.SampledFrom([]string{"", " ", "\t", "  "})
	return rapid.SampledFrom(strings.Fields(names)).Draw(t, "name") + space.Draw(t, "before") + ":" + space.Draw(t, "after") + value + "\r\n"
}

func strangeLines(t *rapid.T) (lines []string) {
	names := "X-A Referred-By b k Supported x Identity History-Info Diversion Geolocation Contact m Date Allow rseq"
	for _, value := range rapid.SliceOfN(rapid.StringMatching(`[ -~é]{0,40}(\r\n[ \t][ -~]{0,20})?`), 0, 12).Draw(t, "values") {
		lines = append(lines, untidy(t, names, value))
	}
	return lines
}

func TestWhatNeedNotChangeComesOutByteForByte(t *testing.T) {
	p := newPath(t, setUp{nextParams: ";transport=udp"})
	ours, calls := regexp.MustCompile(`(?m)^(Via: SIP/2.0/UDP |Record-Route: <sip:)`+regexp.QuoteMeta(p.addr)+`;.*\n`), 0
	testenv.Property(t, func(t *rapid.T) {
		calls++
		params := rapid.SampledFrom([]string{"", `;x-route-tag="cid:a@b;c"`, `;oc;oc-algo="loss,A"`, " ; ttl = 1", `, SIP/2.0/TCP a.example;x="1, 2"`})
		id := fmt.Sprintf("call%d.", calls)
		vias := []string{
			untidy(t, "Via v VIA", "SIP/2.0/UDP "+p.caller.Addr+";branch=z9hG4bK"+id+params.Draw(t, "top")),
			untidy(t, "Via v", "SIP / 2.0 / UDP b.example"+params.Draw(t, "second")),
		}
		common := []string{
			untidy(t, "From f", `Desk   Two<sip:a@example.com> ; tag=1`), untidy(t, "Call-ID i call-id", id),
			untidy(t, "CSeq", fmt.Sprint(rapid.Uint64().Draw(t, "number"), "  INVITE")),
			untidy(t, "Record-Route", "<sip:192.0.2.7;lr>;ftag=1;did=4a1.c2"),
		}
		write := func(start string, lines ...string) string {
			body := rapid.SliceOfN(rapid.Byte(), 0, 2000).Draw(t, "body")
			lines = slices.Concat(lines, common, strangeLines(t), []string{untidy(t, "Content-Length l", fmt.Sprintf("%03d", len(body)))})
			return start + "\r\n" + strings.Join(slices.Concat(vias, rapid.Permutation(lines).Draw(t, "order")), "") + "\r\n" + string(body)
		}
		await := func(phone *testphone.Phone, kind string) *testphone.Message {
			for {
				if m := phone.Expect(kind); m.Value("Call-ID") == id {
					return m
				}
			}
		}

		hops := untidy(t, "Max-Forwards max-forwards", "70")
		sent := write("INVITE sip:+12025550100;npdi@example.com;user=phone SIP/2.0", hops, untidy(t, "To t", "sip:b@example.com"))
		p.caller.SendBytes(p.addr, []byte(sent))
		got := await(p.callee, "INVITE")
		require.Equal(t, strings.Replace(sent, hops, strings.Replace(hops, "70", "69", 1), 1),
			strings.Replace(ours.ReplaceAllString(got.Wire, ""), "X-AUTH-IP: 127.0.0.1\r\n", "", 1))

		answer := write("SIP/2.0 486 Busy  Here ", untidy(t, "To t", "sip:b@example.com ;tag=2"))
		p.callee.SendBytes(p.addr, []byte(strings.Replace(answer, "\r\n", "\r\nVia: "+got.Values("Via")[0]+"\r\n", 1)))
		require.Equal(t, answer, await(p.caller, "486  INVITE").Wire)
	})
}
