package sipgomsg_test

import (
	"context"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestAddressesKeepTheirMeaningThroughSipgo(t *testing.T) {
	for _, tt := range []struct{ written, want, tag string }{
		{`"A" <sip:a@example.com> ; tag = 98a`, `"A" <sip:a@example.com>;tag=98a`, "98a"},
		{`sip:a@example.com ; tag = 1`, `<sip:a@example.com>;tag=1`, "1"},
		{`<sip:a@example.com>;TAG=1;x`, `<sip:a@example.com>;tag=1;x`, "1"},
		{`<sip:a@example.com>;x="a b";tag=1`, `<sip:a@example.com>;x="a b";tag=1`, "1"},
		{`<sip:a@example.com>;x="a;tag=1"`, `<sip:a@example.com>;x="a;tag=1"`, ""},
		{`<sip:a@example.com>;x="a\"; tag=1;b"`, `<sip:a@example.com>;x="a\"; tag=1;b"`, ""},
	} {
		t.Run(tt.written, func(t *testing.T) {
			req, tx, _ := receive(t, siptest.Invite(
				siptest.Header("From", tt.written), siptest.Header("To", tt.written), siptest.Header("Contact", tt.written)))
			assert.Equal(t, []string{tt.want}, sipgomsg.Wrap(req, tx).Values("From"))

			res, err := sipgomsg.NewResponse(req, sipmsg.Reply{Code: 608, Reason: "Rejected", ToTag: "ours"})
			require.NoError(t, err)
			assert.Equal(t, tt.want, res.From().Value())
			if tt.tag == "" {
				assert.Equal(t, tt.want+";tag=ours", res.To().Value())
			} else {
				assert.Equal(t, tt.want, res.To().Value())
			}

			var passed *sip.Request
			next := func(_ context.Context, req *sip.Request, _ sip.ServerTransaction) { passed = req }
			newHandler(t, giving(sipmsg.Passed("test")), next, sipgomsg.HandlerConfig{})(req, tx)
			require.NotNil(t, passed)
			assert.Equal(t, tt.tag, passed.To().Params.GetOr("tag", ""))
			for _, h := range []sip.Header{passed.From(), passed.To(), passed.Contact()} {
				assert.Equal(t, tt.want, h.Value(), h.Name())
			}
		})
	}
}

func TestHandlerSeesEveryTagThatAFilterSees(t *testing.T) {
	for _, params := range []string{
		`;TAG=1;x=";tag=1;"`, `;x=a";tag=1`, `;x=a";tag=1;y="`, `;x="a;tag=2";tag=1`, `;x="\\";tag=1`, `;x=<a;tag=1`, `;tag=a=b`, "; Tag\t=\t1",
	} {
		req, tx, _ := receive(t, siptest.Invite(siptest.Header("To", "<sip:a@example.com>"+params)))
		strangers := sipmsg.FilterFunc(func(_ context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
			if sipmsg.OutsideDialog(req) {
				return rejected(), nil
			}
			return sipmsg.Passed("in dialog"), nil
		})
		newHandler(t, strangers, func(_ context.Context, req *sip.Request, _ sip.ServerTransaction) {
			assert.True(t, req.To().Params.Has("tag"), params)
		}, sipgomsg.HandlerConfig{})(req, tx)
	}
}
