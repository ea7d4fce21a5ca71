package sipmsg_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/sipmsg"
)

func TestVerbatimChangesOnlyWhatWasEdited(t *testing.T) {
	req, err := sipmsg.ParseRequest([]byte("BYE sip:a SIP/2.0\r\nv :  a\r\nX:one,\n\ttwo \r\nVia:b\r\nVia:c\r\nY: gone\r\n\r\nbody"), sipmsg.Origin{})
	require.NoError(t, err)
	before := req.Values("Via")
	require.NoError(t, req.ReplaceHeader("Via", 0, "new"))
	require.NoError(t, req.ReplaceHeader("Via", 1, ""))
	req.RemoveHeader("Y")
	assert.ErrorIs(t, req.ReplaceHeader("Via", 2, "d"), sipmsg.ErrMalformed)
	assert.ErrorIs(t, req.ReplaceHeader("Via", 0, "d\r\nZ: e"), sipmsg.ErrMalformed)
	assert.Equal(t, "BYE sip:a SIP/2.0\r\nv :  new\r\nX:one,\r\n\ttwo \r\nVia:c\r\nContent-Length: 4\r\n\r\nbody", string(req.AppendVerbatim(nil)))
	assert.Equal(t, []string{"a", "b", "c"}, before)
}
