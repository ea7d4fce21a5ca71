package announce_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/jwscard/announce"
	"github.com/sipguard/sipguard/sipmsg"
)

func TestNETANNFollowsTheGrammar(t *testing.T) {
	uri, err := announce.NETANN{
		Server: "sips:[2001:db8::1]:5061;transport=tcp", Play: "https://example.com/a.wav?v=1", ContentType: "audio/l16;rate=8000",
		Repeat: 2, Delay: time.Second / 2, Duration: time.Minute, Locale: "en_CA", Params: []string{"12025550199", "x"},
	}.URI()
	require.NoError(t, err)
	assert.Equal(t, "sips:annc@[2001:db8::1]:5061;play=https://example.com/a.wav%3Fv%3D1;content-type=audio/l16%3Brate%3D8000"+
		";delay=500;duration=60000;repeat=2;locale=en_CA;param1=12025550199;param2=x;transport=tcp", uri.String())
}

func TestNETANNNamesTheWrongField(t *testing.T) {
	const server, play = "sip:ms.example.net", "/provisioned/a"
	for _, tt := range []struct {
		field  string
		netann announce.NETANN
	}{
		{"Server", announce.NETANN{Play: play}},
		{"Server", announce.NETANN{Server: "tel:+12025550100", Play: play}},
		{"Server", announce.NETANN{Server: "sip:bob@example.net", Play: play}},
		{"Play", announce.NETANN{Server: server}},
		{"Repeat", announce.NETANN{Server: server, Play: play, Repeat: -1}},
		{"Locale", announce.NETANN{Server: server, Play: play, Locale: "en CA"}},
		{"Params[0]", announce.NETANN{Server: server, Play: play, Params: []string{"+1"}}},
		{"Params has 10", announce.NETANN{Server: server, Play: play, Params: make([]string, 10)}},
	} {
		_, err := tt.netann.URI()
		assert.ErrorContains(t, err, "NETANN."+tt.field)
	}
}

func TestNETANNPromptRoundTrip(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		play := rapid.StringMatching(`[ -~é]{1,40}`).Draw(t, "play")
		uri, err := announce.NETANN{Server: "sip:ms.example.net", Play: play}.URI()
		require.NoError(t, err)
		read, err := sipmsg.ParseURI(uri.String())
		require.NoError(t, err)
		got, _ := read.Params().Get("play")
		assert.Equal(t, play, got)
	})
}
