package front_test

import (
	"context"
	"crypto/rand"
	"net"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/front"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// A server has a front whose filter does what a request's Subject says.
type server struct {
	*front.Conn
	t       *testing.T
	phone   *testphone.Phone
	judged  atomic.Int32
	release chan struct{}
}

type noteKey struct{}

func newServer(t *testing.T, config front.Config) *server {
	s := &server{t: t, phone: testphone.New(t), release: make(chan struct{})}
	socket, err := net.ListenPacket("udp", "127.0.0.1:0")
	require.NoError(t, err)
	s.Conn, err = front.New(socket, sipmsg.FilterFunc(s.judge), config)
	require.NoError(t, err)
	t.Cleanup(func() { _ = s.Close() }) // a stack may have closed it
	return s
}

func (s *server) judge(ctx context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
	s.judged.Add(1)
	subject := testphone.Value(req, "Subject")
	if strings.Contains(subject, "wait") {
		select {
		case <-s.release:
		case <-ctx.Done():
		}
	}
	switch {
	case subject == "panic":
		panic("as told")
	case strings.Contains(subject, "refuse"):
		verdict := sipmsg.Answered(sipmsg.Reply{Code: 608, Reason: "Rejected", Headers: []sipmsg.Header{{Name: "X-Link", Value: rand.Text()}}}, "test")
		verdict.Flow = func(context.Context, sipmsg.Call) error { return nil }
		return verdict, nil
	}
	return sipmsg.Verdict{Action: sipmsg.Pass, Context: context.WithValue(ctx, noteKey{}, "noted")}, req.AddHeader("X-Edit", rand.Text())
}

func (s *server) invite(subject string, options ...siptest.Option) *sipmsg.RawRequest {
	req := s.phone.Request("INVITE", append(options, siptest.Header("Subject", subject))...)
	s.send(req)
	return req
}

func (s *server) send(req *sipmsg.RawRequest) { s.phone.Send(s.LocalAddr().String(), req) }

// read returns what the stack would read next.
func (s *server) read() string {
	buf := make([]byte, 1<<16)
	require.NoError(s.t, s.SetReadDeadline(time.Now().Add(testphone.Patience)))
	n, _, err := s.ReadFrom(buf)
	require.NoError(s.t, err)
	return string(buf[:n])
}

func TestRefusalIsRepeatedAndNothingOfItReachesTheStack(t *testing.T) {
	s := newServer(t, front.Config{})
	sent := s.invite("refuse")
	first := s.phone.Expect("608 INVITE")
	s.send(sent)
	assert.Equal(t, first.Wire, s.phone.Expect("608 INVITE").Wire)
	s.send(s.phone.SameTransaction(sent, nil))
	s.phone.Expect("200 CANCEL")
	s.send(s.phone.SameTransaction(sent, first))

	sent = s.invite("pass")
	passed := s.read()
	assert.Contains(t, passed, "X-Edit: ")
	s.send(sent)
	assert.Equal(t, passed, s.read(), "a retransmission has the same edits")
	s.send(s.phone.SameTransaction(sent, nil))
	assert.Contains(t, s.read(), "CANCEL ")
	assert.EqualValues(t, 2, s.judged.Load())
	assert.Equal(t, front.Stats{Repeated: 2}, s.Stats())
}

func TestFilterThatWaitsHoldsUpNoOtherCall(t *testing.T) {
	s := newServer(t, front.Config{})
	cancelled, refused := s.invite("wait"), s.invite("wait, refuse")
	s.send(refused)
	s.invite("pass")
	assert.Contains(t, s.read(), "Subject: pass")
	for trying := ""; trying != testphone.Value(refused, "Call-ID"); {
		trying = s.phone.Expect("100 INVITE").Value("Call-ID")
	}

	s.send(s.phone.SameTransaction(cancelled, nil))
	s.phone.Expect("200 CANCEL")
	s.send(s.phone.SameTransaction(cancelled, s.phone.Expect("487 INVITE")))
	close(s.release)
	assert.Equal(t, s.phone.Expect("608 INVITE").Wire, s.phone.Expect("608 INVITE").Wire, "after a 100 it is repeated until its ACK")
	s.invite("last")
	assert.Contains(t, s.read(), "Subject: last")
	assert.EqualValues(t, 4, s.judged.Load())
}

func TestFloodIsBannedButNoTrunkAndNoEmergencyCall(t *testing.T) {
	trunks, err := sipmsg.ParseNetworks("127.0.0.2")
	require.NoError(t, err)
	s := newServer(t, front.Config{Rate: 0.01, Ban: time.Hour, Trusted: trunks})
	for range 10 {
		s.invite("refuse")
	}
	for _, target := range []string{"sip:9-1-1@example.com", "urn:service:sos.fire"} {
		s.invite("pass", siptest.Target(target))
		assert.Contains(t, s.read(), target)
	}
	s.send(s.phone.Request("BYE", siptest.To("<sip:b@example.com>;tag=1")))
	assert.Contains(t, s.read(), "BYE ")
	s.phone = testphone.At(t, "127.0.0.2:0")
	for range 10 {
		s.invite("refuse")
		s.phone.Expect("608 INVITE")
	}
	assert.Equal(t, front.Stats{Bans: 1, Limited: 7}, s.Stats())
}

func TestPastTheCapNewCallsGet503(t *testing.T) {
	s := newServer(t, front.Config{MaxPending: 1})
	s.invite("wait")
	s.invite("pass")
	assert.NotEmpty(t, s.phone.Expect("503 INVITE").Value("Retry-After"))
	s.invite("pass", siptest.Target("tel:112"))
	assert.Contains(t, s.read(), "tel:112")
	require.NoError(t, s.Close())
	s.phone.Expect("503 INVITE")
}

func TestFaultsAreAnswered(t *testing.T) {
	s := newServer(t, front.Config{})
	s.invite("panic")
	s.phone.Expect("500 INVITE")
	s.phone.SendBytes(s.LocalAddr().String(), []byte(strings.Replace(s.phone.Request("MESSAGE").String(), "\r\n", "\r\nno colon\r\n", 1)))
	s.phone.Expect("400 MESSAGE")
	assert.EqualValues(t, 1, s.Stats().Unreadable)

	require.NoError(t, s.SetDeadline(time.Now()))
	_, _, err := s.ReadFrom(nil)
	assert.ErrorIs(t, err, os.ErrDeadlineExceeded)
	_, err = front.New(s, sipmsg.FilterFunc(nil), front.Config{})
	assert.ErrorContains(t, err, "filter is nil")
	_, err = front.New(s, s, front.Config{Rate: -1})
	assert.ErrorContains(t, err, "Config.Rate")
}

func TestSipgoGetsTheVerdictWithoutASecondJudgement(t *testing.T) {
	s := newServer(t, front.Config{Flows: true})
	ua, err := sipgo.NewUA()
	require.NoError(t, err)
	defer func() { _ = ua.Close() }() // it reports the socket that is closed already
	srv, err := sipgo.NewServer(ua)
	require.NoError(t, err)
	handler, err := sipgomsg.NewHandler(s, func(ctx context.Context, req *sip.Request, tx sip.ServerTransaction) {
		note, _ := ctx.Value(noteKey{}).(string)
		assert.NoError(t, sipgomsg.Respond(req, tx, sipmsg.Reply{Code: 486, Reason: note}))
	}, sipgomsg.HandlerConfig{RunFlow: func(_ context.Context, req *sip.Request, tx sip.ServerTransaction, _ sipmsg.Verdict) error {
		return sipgomsg.Respond(req, tx, sipmsg.Reply{Code: 480, Reason: "Flow"})
	}})
	require.NoError(t, err)
	srv.OnInvite(handler)
	go func() { assert.NoError(t, srv.ServeUDP(s)) }()

	s.invite("pass")
	assert.Contains(t, s.phone.Expect("486 INVITE").Wire, "486 noted")
	s.invite("refuse")
	s.phone.Expect("480 INVITE")
	assert.EqualValues(t, 2, s.judged.Load())
}
