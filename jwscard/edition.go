package jwscard

import (
	"fmt"
	"slices"

	"github.com/sipguard/sipguard/sipmsg"
)

const (
	// maxChains is how many keys have their chains served.
	maxChains = 8

	// maxCardBytes bounds the memory that remembered signatures take, each with its copy of the card.
	maxCardBytes = 32 << 10
)

// An edition is all that a blocker sends and serves between two changes of its card or key.
type edition struct {
	card   Card
	linked form         // for a caller whom the policy admits
	bare   sipmsg.Reply // for any other

	key    *signingKey // nil if the blocker only sends 603
	chains []*signingKey

	// genuine is behind the links that the blocker sent, and dummy behind all others.
	genuine, dummy *view
}

// A view is a card as the handler shows it.
type view struct {
	jcard      []byte
	page       pageData
	signatures *signatures
}

func newView(card Card) (*view, error) {
	jcard, err := card.Marshal()
	if err != nil {
		return nil, err
	}
	return &view{jcard: jcard, page: newPageData(card)}, nil
}

func (b *Blocker) setCard(e *edition, card Card) (err error) {
	e.card = card.clone()
	if e.genuine, err = newView(e.card); err != nil {
		return err
	}
	if len(e.genuine.jcard) > maxCardBytes {
		return fmt.Errorf("jwscard: card %w: it has %d bytes, and a blocker serves up to %d", ErrTooLarge, len(e.genuine.jcard), maxCardBytes)
	}
	// Where every caller gets the contacts, the best dummy is the real card. Under a policy, a
	// guess must not yield what the policy withholds.
	if e.dummy = e.genuine; b.config.Policy != nil {
		if e.dummy, err = newView(Card{Name: "Call screening", URLs: []string{b.base}}); err != nil {
			return err
		}
	}
	if e.linked, e.bare, err = b.replies(e.card); err != nil {
		return err
	}
	e.resetSignatures()
	return nil
}

// resetSignatures forgets what was signed, and leaves the views of earlier editions alone.
func (e *edition) resetSignatures() {
	genuine, dummy := *e.genuine, *e.dummy
	genuine.signatures = newSignatures()
	if e.genuine == e.dummy {
		e.genuine, e.dummy = &genuine, &genuine
		return
	}
	dummy.signatures = newSignatures()
	e.genuine, e.dummy = &genuine, &dummy
}

// publish puts a chain first. That of the key in use comes next, so it is never the one to go.
func (e *edition) publish(k *signingKey) {
	var chains []*signingKey
	for _, candidate := range append([]*signingKey{k, e.key}, e.chains...) {
		if candidate != nil && len(chains) < maxChains && findChain(chains, candidate.file) == nil {
			chains = append(chains, candidate)
		}
	}
	e.chains = chains
}

func findChain(chains []*signingKey, file string) []byte {
	if i := slices.IndexFunc(chains, func(k *signingKey) bool { return k.file == file }); i >= 0 {
		return chains[i].pem
	}
	return nil
}
