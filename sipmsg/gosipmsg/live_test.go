package gosipmsg_test

import (
	"context"
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/scenes"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/adaptertest"
	"github.com/sipguard/sipguard/sipmsg/gosipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestLiveConformance(t *testing.T) { adaptertest.RunLive(t, liveNode) }
func TestScenes(t *testing.T)          { scenes.Run(t, liveNode) }

func liveNode(t *testing.T, setup adaptertest.Setup) adaptertest.Node {
	dialogs, _ := setup.Filter.(*sipmsg.Dialogs)
	s := newLiveServer(t, setup.TLS, dialogs)
	srv := Server(s)
	s.handler = must(gosipmsg.NewHandler(srv, setup.Filter, func(ctx context.Context, req Request, _ ServerTransaction) {
		var name string
		if from, ok := req.GetHeaders("From")[0].(*FromHeader); ok {
			name = from.DisplayName.String()
		}
		view := gosipmsg.Wrap(req)
		if code := setup.Handle(ctx, view, name); code != 0 {
			res := responseTo(req, StatusCode(code), "Test", "", nil)
			if sipmsg.OutsideDialog(view) {
				res.GetHeaders("To")[0].(*line).value += ";tag=t1"
			}
			assert.NoError(t, s.layer.Send(res))
		}
	}, gosipmsg.HandlerConfig[Request]{}))
	s.run(t)

	node := adaptertest.Node{UDP: s.socket.LocalAddr().String(), TLS: s.tlsAddr, Cancels: true}
	node.Sender = must(gosipmsg.NewSender(srv, parseTyped, uri(t, "sip:"+node.UDP), gosipmsg.SenderConfig{VerifiedTLS: true, Credentials: setup.Credentials}))
	node.Repeat = func(ctx context.Context, out sipmsg.Outgoing, answer func(sipmsg.Response) []sipmsg.Header) (sipmsg.Response, error) {
		options := []siptest.Option{siptest.Target(out.URI), siptest.Body("text/plain", out.Body)}
		for _, h := range out.Headers {
			if h.Name != "Content-Type" {
				options = append(options, siptest.Header(h.Name, h.Value))
			}
		}
		req := must(parseTyped(siptest.Request(out.Method, options...).AppendTo(nil))).(Request)
		responses := must(srv.Request(req)).Responses()
		res := <-responses
		for res.StatusCode() < 200 {
			res = <-responses
		}
		_, res, err := gosipmsg.Repeat(ctx, srv, parseTyped, req, answer(gosipmsg.WrapResponse(res))...)
		return gosipmsg.WrapResponse(res), err
	}
	return node
}

func typedInvite(options ...siptest.Option) Request {
	return must(parseTyped(siptest.Invite(options...).AppendTo(nil))).(Request)
}

func TestRenewKeepsTheWayAndLeavesTheOldRequest(t *testing.T) {
	old := typedInvite(siptest.Header("Via", "SIP/2.0/UDP 192.0.2.1;rport;branch=z9hG4bKa, SIP/2.0/UDP 192.0.2.2;branch=z9hG4bKb"))
	old.SetTransport("TLS")
	old.SetDestination("192.0.2.9:5061")
	before := old.String()
	req, err := gosipmsg.Renew(parseTyped, old, sipmsg.Header{Name: "Subject", Value: "again"})
	require.NoError(t, err)
	assert.Equal(t, before, old.String())
	assert.Equal(t, "TLS 192.0.2.9:5061", req.Transport()+" "+req.(*typedMessage).Destination())
	assert.Equal(t, []string{"2 INVITE"}, gosipmsg.Wrap(req).Values("CSeq"))
	assert.Regexp(t, `^SIP/2.0/UDP 192.0.2.1;rport;branch=z9hG4bK\w{9,}, SIP/2.0/UDP 192.0.2.2;branch=z9hG4bKb$`, req.GetHeaders("Via")[0].Value())

	_, err = gosipmsg.Renew(parseTyped, old, sipmsg.Header{Name: "v", Value: "SIP/2.0/UDP example.com"})
	assert.ErrorContains(t, err, "its own Via")
	old.RemoveHeader("Via")
	_, err = gosipmsg.Renew(parseTyped, old)
	assert.ErrorContains(t, err, "never sent")
}

func TestAReplacedFromIsGosipsOwnWhereItCanBe(t *testing.T) {
	for value, typed := range map[string]bool{
		`"Spam? \"Carol\"" <sip:+12025550100@example.net>;tag=1`: true,
		`<sips:other@example.org:5071;user=ip>;x;tag=2`:          true,
		`<tel:+12025550100>;tag=1`:                               false,
	} {
		req := typedInvite(siptest.Header("From", "<sip:+12025550100@example.net>;tag=1"))
		view := gosipmsg.Wrap(req)
		view.RemoveHeader("f")
		require.NoError(t, view.AddHeader("From", value))
		assert.Equal(t, []string{value}, view.Values("From"))
		_, own := req.GetHeaders("From")[0].(*FromHeader)
		assert.Equal(t, typed, own, value)
	}
}

func TestARequestURIThatGosipCannotHoldIsRefused(t *testing.T) {
	view := gosipmsg.Wrap(typedInvite())
	assert.ErrorIs(t, view.SetRequestURI("tel:+12025550199"), errors.ErrUnsupported)
	assert.Equal(t, "sip:+12025550101@example.com", view.RequestURI())
}

func TestAHandlerCanStillTakeItsOwnCancel(t *testing.T) {
	srv, tx := new(server), &liveTx{cancels: make(chan Request, 1)}
	handler := must(gosipmsg.NewHandler(Server(srv), giving(sipmsg.Passed("test")), func(ctx context.Context, req Request, _ ServerTransaction) {
		tx.cancels <- req
		<-ctx.Done()
		assert.Equal(t, req, <-tx.Cancels())
	}, gosipmsg.HandlerConfig[Request]{}))
	handler(invite(t), tx)
	assert.Empty(t, srv.sent, "whoever takes the CANCEL answers it")
}
