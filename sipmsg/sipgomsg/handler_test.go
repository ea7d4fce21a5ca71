package sipgomsg_test

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"net"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/server/sipnode"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func rejected() sipmsg.Verdict {
	return sipmsg.Answered(sipmsg.Reply{Code: 608, Reason: "Rejected"}, "test")
}

func giving(verdict sipmsg.Verdict) sipmsg.Filter {
	return sipmsg.FilterFunc(func(context.Context, sipmsg.Request) (sipmsg.Verdict, error) { return verdict, nil })
}

func newHandler(t *testing.T, filter sipmsg.Filter, next sipgomsg.Handler, config sipgomsg.HandlerConfig) sipgo.RequestHandler {
	if next == nil {
		next = func(context.Context, *sip.Request, sip.ServerTransaction) { t.Error("the request reached the handler") }
	}
	handler, err := sipgomsg.NewHandler(filter, next, config)
	require.NoError(t, err)
	return handler
}

func codes(t *testing.T, s *socket) (codes []int) {
	for _, res := range s.responses(t) {
		codes = append(codes, res.Code())
	}
	return codes
}

func cancel(t *testing.T, tx *sip.ServerTx) {
	req := tx.Origin().Clone()
	req.Method = sip.CANCEL
	require.NoError(t, tx.Receive(req))
}

func TestAckOfARefusalIsAbsorbed(t *testing.T) {
	for name, wrap := range map[string]func(sipgo.RequestHandler) sipgo.RequestHandler{
		"with Protect": func(next sipgo.RequestHandler) sipgo.RequestHandler {
			return sipgomsg.Protect(giving(rejected()), next)
		},
		"not by sipgo": nil,
	} {
		t.Run(name, func(t *testing.T) {
			ended, stray := make(chan struct{}), make(chan struct{})
			node := testphone.Serve(t, func(node *sipnode.Node) {
				node.Server.OnAck(func(*sip.Request, sip.ServerTransaction) { close(stray) })
				node.Server.OnInvite(func(req *sip.Request, tx sip.ServerTransaction) {
					tx.OnTerminate(func(string, error) { close(ended) })
					if wrap != nil {
						wrap(nil)(req, tx)
						return
					}
					assert.NoError(t, tx.Respond(sip.NewResponseFromRequest(req, 608, "Rejected", nil)))
				})
			})
			phone := testphone.New(t)
			phone.Connect(node.Addr.String(), nil)
			invite := phone.Request("INVITE")
			phone.Send("", invite)
			ack := phone.SameTransaction(invite, phone.Expect("608 INVITE"))
			if wrap == nil {
				<-ended
				phone.Send("", ack)
				<-stray
				return
			}
			select {
			case <-ended:
				t.Fatal("the transaction ended before its ACK")
			case <-time.After(50 * time.Millisecond):
			}
			phone.Send("", ack)
			select {
			case <-ended:
			case <-stray:
				t.Fatal("the ACK became a new request")
			case <-time.After(testphone.Patience):
				t.Fatal("the ACK did not end the transaction")
			}
		})
	}
}

// sipgo logs a warning whenever a connection's count of users falls below zero.
func TestSenderWhoClosesAtOnceCausesNoWarning(t *testing.T) {
	req, _, _ := receive(t, siptest.Invite(siptest.Over(sipmsg.TCP)))
	near, far := net.Pipe()
	conn := &sip.TCPConnection{Conn: near}
	conn.Ref(3)
	tx := sip.NewServerTx("key", req, conn, slog.New(slog.DiscardHandler))
	require.NoError(t, tx.Init())
	go func() {
		_, _ = far.Read(make([]byte, 4096))
		assert.NoError(t, conn.Close())
		tx.Terminate()
		assert.NoError(t, far.Close())
	}()
	newHandler(t, giving(rejected()), nil, sipgomsg.HandlerConfig{})(req, tx)
	assert.Eventually(t, func() bool { return conn.Ref(0) > 0 }, testphone.Patience, time.Millisecond)
}

func TestRefusalWithoutAckEndsWithItsTimer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for transport, want := range map[sipmsg.Transport]time.Duration{sipmsg.UDP: 0, sipmsg.TCP: sip.T4} {
			req, tx, _ := receive(t, siptest.Invite(siptest.Over(transport)))
			start := time.Now()
			newHandler(t, giving(rejected()), nil, sipgomsg.HandlerConfig{})(req, tx)
			assert.Equal(t, want, time.Since(start), transport)
		}
	})
}

func TestCancelStopsTheFilter(t *testing.T) {
	for _, verdict := range []sipmsg.Verdict{rejected(), sipmsg.Passed("test")} {
		synctest.Test(t, func(t *testing.T) {
			req, tx, s := receive(t, siptest.Invite())
			go newHandler(t, sipmsg.FilterFunc(func(ctx context.Context, _ sipmsg.Request) (sipmsg.Verdict, error) {
				<-ctx.Done()
				return verdict, nil
			}), nil, sipgomsg.HandlerConfig{})(req, tx)
			synctest.Wait()
			cancel(t, tx)
			time.Sleep(sip.Timer_H)
			assert.Equal(t, []int{487}, codes(t, s), "retransmissions included")
		})
	}
}

func TestEndOfTheTransactionStopsTheFilterButNotTheCall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		req, tx, _ := receive(t, siptest.Invite())
		newHandler(t, sipmsg.FilterFunc(func(ctx context.Context, _ sipmsg.Request) (sipmsg.Verdict, error) {
			tx.Terminate()
			<-ctx.Done()
			return sipmsg.Passed("test"), nil
		}), nil, sipgomsg.HandlerConfig{})(req, tx)

		var callCtx context.Context
		req, tx, _ = receive(t, siptest.Invite())
		newHandler(t, giving(sipmsg.Passed("test")), func(ctx context.Context, req *sip.Request, tx sip.ServerTransaction) {
			callCtx = ctx
			assert.NoError(t, sipgomsg.Respond(req, tx, sipmsg.Reply{Code: 200, Reason: "OK"}))
			<-tx.Done()
			synctest.Wait()
			assert.NoError(t, ctx.Err())
		}, sipgomsg.HandlerConfig{})(req, tx)
		assert.Error(t, callCtx.Err(), "after the handler has returned")
	})
}

func TestEditsGoIntoACopy(t *testing.T) {
	req, tx, _ := receive(t, siptest.Invite(siptest.Header("Captcha", "a")))
	before := req.String()
	var handled *sip.Request
	sipgomsg.Protect(sipmsg.FilterFunc(func(_ context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
		req.RemoveHeader("Captcha")
		return sipmsg.Passed("test"), req.SetRequestURI("sip:desk@192.0.2.9:5070")
	}), func(req *sip.Request, _ sip.ServerTransaction) { handled = req })(req, tx)

	assert.Equal(t, before, req.String(), "sipgo reads this one to send 100")
	assert.Nil(t, handled.GetHeader("Captcha"))
	assert.Equal(t, "192.0.2.9:5070", handled.Destination())
	assert.Equal(t, siptest.DefaultSource, handled.Source())
}

func TestHandlerSeesTheTagThatTheFilterSees(t *testing.T) {
	for _, params := range []string{";tag=1", ";TAG=1", "; tag=1", ";tag =1", ";x;Tag=1", ";tag=1=2", "", ";tag", ";tags=1", ";TAG="} {
		req, tx, _ := receive(t, siptest.Invite(siptest.Header("To", "<sip:bob@example.com>"+params)))
		var judged, handledAsNew bool
		sipgomsg.Protect(sipmsg.FilterFunc(func(_ context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
			judged = sipmsg.OutsideDialog(req)
			return sipmsg.Passed("test"), nil
		}), func(req *sip.Request, _ sip.ServerTransaction) { handledAsNew = req.To().Params.GetOr("tag", "") == "" })(req, tx)
		assert.True(t, judged || !handledAsNew, "%q gets around the filter", params)
	}
}

func TestRequestsThatNoFilterCanPass(t *testing.T) {
	for name, test := range map[string]struct {
		old, new string
		want     int
	}{
		"a line feed in a header":       {"CSeq:", "Subject: a\nP-Asserted-Identity: <tel:+12025550199>\r\nCSeq:", 400},
		"a line feed in a display name": {"From: <", "From: \"a\nX-Hidden: b\" <", 400},
		"a line feed in the URI":        {" SIP/2.0\r\n", ";a\nb SIP/2.0\r\n", 400},
		"too many headers":              {"CSeq:", strings.Repeat("y: a\r\n", 1000) + "CSeq:", 413},
	} {
		t.Run(name, func(t *testing.T) {
			raw := siptest.Invite()
			req, err := parse([]byte(strings.Replace(raw.String(), test.old, test.new, 1)), raw.Origin())
			require.NoError(t, err)
			tx, s := transaction(t, req)
			newHandler(t, giving(sipmsg.Passed("test")), nil, sipgomsg.HandlerConfig{})(req, tx)
			tx.Terminate()
			assert.Contains(t, string(s.sent[len(s.sent)-1]), "SIP/2.0 "+strconv.Itoa(test.want))
		})
	}
}

func TestFailuresAreAnsweredAndLogged(t *testing.T) {
	failing := func(err error) sipmsg.FilterFunc {
		return func(context.Context, sipmsg.Request) (sipmsg.Verdict, error) { return sipmsg.Verdict{}, err }
	}
	for name, test := range map[string]struct {
		filter sipmsg.Filter
		code   int
		logged string
	}{
		"a refusal":          {giving(rejected()), 608, `^$`},
		"the sender's fault": {failing(sipmsg.ErrMalformed), 400, `level=DEBUG.*source=192.0.2.1:5060.*malformed`},
		"the server's fault": {failing(errors.New("store down")), 500, `level=ERROR.*store down`},
		"a panic": {sipmsg.FilterFunc(func(context.Context, sipmsg.Request) (sipmsg.Verdict, error) {
			panic("oh dear")
		}), 500, `level=ERROR.*oh dear.*handler_test.go`},
		"a provisional answer": {giving(sipmsg.Answered(sipmsg.Reply{Code: 180}, "test")), 500, `level=ERROR.*not final`},
		"a header that sipgo cannot parse": {giving(sipmsg.Answered(sipmsg.Reply{
			Code: 302, Headers: []sipmsg.Header{{Name: "Contact", Value: "<sip:unclosed"}},
		}, "test")), 500, `level=ERROR.*Contact`},
	} {
		t.Run(name, func(t *testing.T) {
			var log bytes.Buffer
			logger := slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug}))
			req, tx, s := receive(t, siptest.Invite())
			newHandler(t, test.filter, nil, sipgomsg.HandlerConfig{Logger: logger})(req, tx)
			assert.Equal(t, []int{test.code}, codes(t, s))
			assert.Regexp(t, test.logged, log.String())
		})
	}
}

func TestRunFlowTakesOverAnInvite(t *testing.T) {
	verdict := rejected()
	verdict.Flow = func(context.Context, sipmsg.Call) error { return nil }
	handler := newHandler(t, giving(verdict), nil, sipgomsg.HandlerConfig{
		RunFlow: func(_ context.Context, req *sip.Request, tx sip.ServerTransaction, verdict sipmsg.Verdict) error {
			return errors.Join(sipgomsg.Respond(req, tx, sipmsg.Reply{Code: 183}), sipgomsg.Respond(req, tx, verdict.Reply))
		},
	})
	for method, want := range map[string][]int{"INVITE": {183, 608}, "MESSAGE": {608}} {
		req, tx, s := receive(t, siptest.Request(method))
		handler(req, tx)
		require.Equal(t, want, codes(t, s))
		responses := s.responses(t)
		assert.Equal(t, responses[0].Values("To"), responses[len(want)-1].Values("To"))
	}
}

func TestNewHandlerNamesWhatIsWrong(t *testing.T) {
	next := func(context.Context, *sip.Request, sip.ServerTransaction) {}
	_, err := sipgomsg.NewHandler(nil, next, sipgomsg.HandlerConfig{})
	assert.ErrorContains(t, err, "filter")
	_, err = sipgomsg.NewHandler(giving(rejected()), nil, sipgomsg.HandlerConfig{})
	assert.ErrorContains(t, err, "handler")
	_, err = sipgomsg.NewHandler(giving(rejected()), next, sipgomsg.HandlerConfig{MaxHeaders: -1})
	assert.ErrorContains(t, err, "MaxHeaders")
}

func FuzzProtect(f *testing.F) {
	f.Add(siptest.Invite().AppendTo(nil), "Contact", "<sip:a@example.com>, <tel:+12025550100>")
	f.Add(siptest.Message("hi", siptest.Header("t", "sip:b@example.com; TAG=1")).AppendTo(nil), "v", "SIP/2.0/UDP [::1];rport,")
	f.Fuzz(func(t *testing.T, wire []byte, name, value string) {
		msg, err := sip.ParseMessage(wire)
		req, ok := msg.(*sip.Request)
		if err != nil || !ok {
			return
		}
		req.SetSource(siptest.DefaultSource)
		req.SetTransport("UDP")
		tx, _ := transaction(t, req)
		var judged bool
		sipgomsg.Protect(sipmsg.FilterFunc(func(_ context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
			if judged = sipmsg.OutsideDialog(req); !judged {
				return sipmsg.Passed("test"), nil
			}
			return sipmsg.Answered(sipmsg.Reply{Code: 302, Headers: []sipmsg.Header{{Name: name, Value: value}}}, "test"), nil
		}), func(req *sip.Request, _ sip.ServerTransaction) {
			assert.True(t, req.IsAck() || req.IsCancel() || req.To().Params.Has("tag"), "a new request got around the filter")
		})(req, tx)
	})
}
