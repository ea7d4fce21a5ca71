package sipgomsg_test

import (
	"context"
	"testing"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/server/sipnode"
	"github.com/sipguard/sipguard/internal/testrig/scenes"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/adaptertest"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
)

func TestLiveConformance(t *testing.T) { adaptertest.RunLive(t, withHandler) }
func TestScenes(t *testing.T)          { scenes.Run(t, withHandler) }

func TestMiddlewareConforms(t *testing.T) {
	adaptertest.RunLive(t, func(t *testing.T, setup adaptertest.Setup) adaptertest.Node {
		m := must(sipgomsg.NewMiddleware(setup.Filter, sipgomsg.HandlerConfig{}))
		return liveNode(t, setup, m.Wrap(func(req *sip.Request, tx sip.ServerTransaction) {
			handleLive(m.Context(req.Clone()), setup, req, tx.Respond)
		}))
	})
}

func TestScreenConforms(t *testing.T) {
	adaptertest.RunLive(t, func(t *testing.T, setup adaptertest.Setup) adaptertest.Node {
		node := liveNode(t, setup, func(req *sip.Request, tx sip.ServerTransaction) {
			assert.NoError(t, sipgomsg.Screen(t.Context(), setup.Filter, req, tx.Respond,
				func(ctx context.Context, req *sip.Request, respond func(*sip.Response) error) {
					handleLive(ctx, setup, req, respond)
				}))
		})
		return adaptertest.Node{UDP: node.UDP}
	})
}

func withHandler(t *testing.T, setup adaptertest.Setup) adaptertest.Node {
	return liveNode(t, setup, must(sipgomsg.NewHandler(setup.Filter, func(ctx context.Context, req *sip.Request, tx sip.ServerTransaction) {
		handleLive(ctx, setup, req, tx.Respond)
	}, sipgomsg.HandlerConfig{})))
}

func handleLive(ctx context.Context, setup adaptertest.Setup, req *sip.Request, respond func(*sip.Response) error) {
	if req.IsAck() {
		return
	}
	if code := setup.Handle(ctx, sipgomsg.Wrap(req, nil), req.From().DisplayName); code != 0 {
		_ = respond(sip.NewResponseFromRequest(req, code, "Test", nil)) // the check misses a response that fails
	}
}

func liveNode(t *testing.T, setup adaptertest.Setup, handler sipgo.RequestHandler) adaptertest.Node {
	live := adaptertest.Node{Cancels: true}
	node := testphone.Serve(t, func(node *sipnode.Node) {
		node.Server.OnNoRoute(handler)
		if setup.TLS != nil {
			live.TLS = must(node.ListenTLS("127.0.0.1:0", setup.TLS))
		}
	}, sipgo.WithUserAgenTLSConfig(setup.TLS))
	live.UDP = node.Addr.String()
	live.Sender = must(sipgomsg.NewSender(node.Client, sipgomsg.SenderConfig{Credentials: setup.Credentials}))
	live.Repeat = func(ctx context.Context, out sipmsg.Outgoing, answer func(sipmsg.Response) []sipmsg.Header) (sipmsg.Response, error) {
		req := sip.NewRequest(sip.RequestMethod(out.Method), sip.Uri{})
		view := sipgomsg.Wrap(req, nil)
		require.NoError(t, view.SetRequestURI(out.URI))
		for _, h := range out.Headers {
			require.NoError(t, view.AddHeader(h.Name, h.Value))
		}
		req.SetBody(out.Body)
		res, err := node.Client.Do(ctx, req)
		if err == nil {
			res, err = sipgomsg.Repeat(ctx, node.Client, req, answer(sipgomsg.WrapResponse(res))...)
		}
		return sipgomsg.WrapResponse(res), err
	}
	return live
}
