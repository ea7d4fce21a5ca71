package bench

import (
	"bytes"
	"context"
	"fmt"
	"image/png"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strconv"
	"testing"

	dchest "github.com/dchest/captcha"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/captcha/puzzle"
	"github.com/sipguard/sipguard/sipmsg"
)

// A challengeServer turns the bytes of an INVITE into those of the default 419. Each call comes
// from another source, so the rate limit does its work and refuses none.
type challengeServer struct {
	challenger *captcha.Challenger
	invites    [][]byte
	buf        []byte
}

func newChallengeServer(tb testing.TB) *challengeServer {
	challenger, err := captcha.New("https://example.com/captcha", puzzle.Default(), captcha.Config{})
	require.NoError(tb, err)
	s := &challengeServer{challenger: challenger, buf: make([]byte, 0, 2048)}
	for call := range 1024 {
		s.invites = append(s.invites, spamInvite(call, inviteSource))
	}
	return s
}

func (s *challengeServer) answer(call int) ([]byte, error) {
	source := netip.AddrFrom4([4]byte{198, 18 + byte(call>>16&1), byte(call >> 8), byte(call)}) // RFC 2544's range
	req, err := sipmsg.ParseRequest(s.invites[call%len(s.invites)], sipmsg.Origin{Addr: netip.AddrPortFrom(source, 5060), Transport: sipmsg.UDP})
	if err != nil {
		return nil, err
	}
	verdict, err := s.challenger.Filter(context.Background(), req)
	if err != nil {
		return nil, err
	}
	if len(verdict.Reply.Body) == 0 {
		return nil, fmt.Errorf("no document: %s", verdict.Reason)
	}
	return verdict.Reply.AppendTo(s.buf[:0], req)
}

// dchestPicture is what a server that renders up front does for each stranger, less the storing.
func dchestPicture(call int, picture *bytes.Buffer) error {
	picture.Reset()
	digits := dchest.RandomDigits(dchest.DefaultLen)
	_, err := dchest.NewImage(strconv.Itoa(call), digits, dchest.StdWidth, dchest.StdHeight).WriteTo(picture)
	return err
}

func BenchmarkChallenge(b *testing.B) {
	b.Run("sipguard", func(b *testing.B) {
		server := newChallengeServer(b)
		b.ReportAllocs()
		for call := 0; b.Loop(); call++ {
			if _, err := server.answer(call); err != nil {
				b.Fatal(err)
			}
		}
	})
	b.Run("dchest", func(b *testing.B) {
		var picture bytes.Buffer
		b.ReportAllocs()
		for call := 0; b.Loop(); call++ {
			if err := dchestPicture(call, &picture); err != nil {
				b.Fatal(err)
			}
		}
	})
}

// BenchmarkPuzzleDownload is the work that a challenge puts off until a caller asks for it.
func BenchmarkPuzzleDownload(b *testing.B) {
	for i, name := range []string{"picture", "speech"} {
		b.Run(name, func(b *testing.B) {
			server := newChallengeServer(b)
			for call := 0; b.Loop(); call++ {
				server.download(b, call, i)
			}
		})
	}
}

// download gets a challenge, and the content of one of its tests.
func (s *challengeServer) download(tb testing.TB, call, test int) []byte {
	reply, err := s.answer(call)
	require.NoError(tb, err)
	require.LessOrEqual(tb, len(reply), sipmsg.MaxUDPBytes)
	res, err := sipmsg.ParseResponse(reply)
	require.NoError(tb, err)
	require.Equal(tb, 419, res.Code())
	challenge, _, err := captcha.FindChallenge(res)
	require.NoError(tb, err)
	require.Len(tb, challenge.Tests, 2)

	w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, challenge.Tests[test].Media[0].URI, nil)
	r.RemoteAddr = fmt.Sprintf("192.0.2.%d:443", call%256)
	s.challenger.ServeHTTP(w, r)
	require.Equal(tb, http.StatusOK, w.Code)
	return w.Body.Bytes()
}

func TestChallengeSides(t *testing.T) {
	server, seen := newChallengeServer(t), map[string]bool{}
	for call := range 10 {
		var theirs bytes.Buffer
		require.NoError(t, dchestPicture(call, &theirs))
		for _, picture := range [][]byte{server.download(t, call, 0), theirs.Bytes()} {
			_, err := png.Decode(bytes.NewReader(picture))
			require.NoError(t, err)
			seen[string(picture)] = true
		}
	}
	assert.Len(t, seen, 20, "each call has a picture of its own")
}
