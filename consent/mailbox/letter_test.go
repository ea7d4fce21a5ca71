package mailbox_test

import (
	"encoding/json"
	"os"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent/mailbox"
	"github.com/sipguard/sipguard/sipmsg"
)

func TestAnItemOfVersion1IsDelivered(t *testing.T) {
	config := shared()
	keys, err := os.ReadFile("testdata/v1/keys.txt")
	require.NoError(t, err)
	require.NoError(t, config.Keys.Import(keys))
	data, err := os.ReadFile("testdata/v1/item.json")
	require.NoError(t, err)
	var item mailbox.Item
	require.NoError(t, json.Unmarshal(data, &item))
	require.NoError(t, config.Store.Put(t.Context(), item, 1, 1))

	synctest.Test(t, func(t *testing.T) {
		n := start(t, config)
		n.online(phone)
		sent := n.requests(time.Second)
		require.Len(t, sent, 1)
		from, err := sipmsg.From(sent[0])
		require.NoError(t, err)
		assert.Equal(t, "sip:alice@example.com", from.URI.String())
		sent[0].RemoveHeader("From")
		assert.Equal(t, "MESSAGE "+phone+" SIP/2.0\r\nTo: <sip:bob@example.com>\r\nSubject: Lunch\r\nContent-Type: text/plain\r\n"+
			"Date: Sat, 01 Jan 2000 00:00:00 GMT\r\nMax-Forwards: 69\r\nContent-Length: 7\r\n\r\nGrüße", sent[0].String())
	})
}
