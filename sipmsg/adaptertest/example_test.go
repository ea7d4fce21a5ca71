package adaptertest_test

import (
	"testing"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/adaptertest"
)

func ExampleRun() {
	// In a test file of yours, this is func TestAdapter, and your parser stands in for sipmsg's.
	_ = func(t *testing.T) {
		adaptertest.Run(t, adaptertest.Adapter{
			Request: func(wire []byte, origin sipmsg.Origin) (sipmsg.Request, func() []byte, error) {
				req, err := sipmsg.ParseRequest(wire, origin)
				return req, func() []byte { return req.AppendTo(nil) }, err
			},
		})
	}
}
