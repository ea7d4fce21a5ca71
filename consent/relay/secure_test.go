package relay_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/sipguard/sipguard/consent/relay"
)

func TestDocumentGoesToASIPSURIWhereHavingItIsProof(t *testing.T) {
	assert.Equal(t, "sips:bob@example.org", requestURI(t, relay.Config{}, bob+";transport=udp"))
	assert.Equal(t, "sips:bob@example.org", requestURI(t, trusting(), "sips:bob@example.org"))
	assert.Equal(t, bob, requestURI(t, trusting(), bob))
}

func requestURI(t *testing.T, config relay.Config, recipient string) string {
	w := newWorld(t, config)
	w.add(addition(recipient))
	return w.flushOne().RequestURI()
}
