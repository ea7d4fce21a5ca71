package xcap

import (
	"net/url"
	"slices"
	"strings"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/sipmsg"
)

// A roster is what a document means to the relay.
type roster struct {
	targets []sipmsg.Identity
	members map[pair]member
}

// A pair names one permission. Its JSON is the stored format of a record's journal.
type pair struct {
	Target    sipmsg.Identity `json:"target"`
	Recipient sipmsg.Identity `json:"recipient"`
}

type member struct {
	pair
	uri sipmsg.URI
}

// target returns the address of the list of this name.
func (s *Server) target(name string) (sipmsg.Identity, bool) {
	target, err := address(name, s.domain)
	// A name such as "+12025550100" would stand for that number in every domain.
	return target, err == nil && !target.IsNumber() && len(name) <= maxNameBytes
}

// roster reads a document. Each top-level list is a target, and the entries at any depth in it are
// its recipients.
func (s *Server) roster(t tree) (roster, error) {
	r := roster{members: make(map[pair]member)}
	if t.text == "" {
		return r, nil
	}
	doc, err := consent.Parser{MaxBytes: t.limits.MaxBytes, MaxDepth: t.limits.MaxDepth}.ParseResourceLists([]byte(t.text))
	if err != nil {
		return roster{}, constraint("%v", err)
	}
	for _, list := range doc.Lists {
		entries := consent.ResourceLists{Lists: []consent.List{list}}.Entries()
		if list.Name == "" && len(entries) == 0 {
			continue
		}
		target, ok := s.target(list.Name)
		if !ok {
			return roster{}, constraint("a list needs a name that can be the user part of its address, and %.64q cannot", list.Name)
		}
		r.targets = append(r.targets, target)
		for _, e := range entries {
			m := member{pair{target, e.URI.Identity().Clone()}, e.URI}
			if twin, ok := r.members[m.pair]; ok && !twin.uri.Equal(m.uri) {
				return roster{}, respelt(twin, m)
			}
			r.members[m.pair] = m
		}
	}
	return r, nil
}

// respelt refuses a second URI for one party: the consent was given for the first.
func respelt(first, second member) error {
	return constraint("%.64q is already on the list as %.64q; remove that entry first", second.uri, first.uri)
}

// A plan is what the relay has to do about an edit.
type plan struct {
	ask     *member // whom to add, or to ask again
	adds    bool    // ask is new
	removed []pair

	before, after []sipmsg.Identity // the targets
}

func (s *Server) plan(old tree, e edit) (plan, error) {
	if e.text != "" {
		if err := validate(e.root); err != nil {
			return plan{}, err
		}
	}
	before, err := s.roster(old)
	if err != nil {
		return plan{}, err
	}
	after, err := s.roster(e.tree)
	if err != nil {
		return plan{}, err
	}
	if err := s.admit(before, after); err != nil {
		return plan{}, err
	}
	p := plan{before: before.targets, after: after.targets, ask: s.putAgain(e, after)}
	for key, m := range after.members {
		switch was, known := before.members[key]; {
		case known && !was.uri.Equal(m.uri):
			return plan{}, respelt(was, m)
		case !known && p.adds:
			// Each addition sends a MESSAGE, so each must cost a request (RFC 5360, Section 5.1.1).
			return plan{}, constraint("a request may add only one recipient")
		case !known:
			p.ask, p.adds = &m, true
		}
	}
	for key := range before.members {
		if _, kept := after.members[key]; !kept {
			p.removed = append(p.removed, key)
		}
	}
	return p, nil
}

// admit applies the limits. A document that is past one, because it was lowered, can still shrink.
func (s *Server) admit(before, after roster) error {
	if n := len(after.targets); n > s.config.MaxLists && n > len(before.targets) {
		return constraint("a document may have at most %d lists (MaxLists)", s.config.MaxLists)
	}
	if n := len(after.members); n > s.config.MaxEntries && n > len(before.members) {
		return constraint("a document may have at most %d recipients (MaxEntries)", s.config.MaxEntries)
	}
	if slices.ContainsFunc(after.targets, func(t sipmsg.Identity) bool { return !slices.Contains(before.targets, t) && s.config.Reserved(t) }) {
		return nameTaken()
	}
	return nil
}

func nameTaken() error {
	return notUnique("resource-lists/list/@name", "a list's name is its address, and one of these is in use")
}

// putAgain returns the member whose entry was the body of the request. That is how an owner retries
// after an error (RFC 5360, Section 4.3); the relay decides whether to ask.
func (s *Server) putAgain(e edit, r roster) *member {
	if len(e.put) < 3 || !e.put.last().Is(listsSpace, "entry") {
		return nil
	}
	name, _ := e.put[1].Attr("name")
	text, _ := e.put.last().Attr("uri")
	target, _ := s.target(name)
	if !strings.Contains(text, ":") {
		text, _ = url.PathUnescape(text) // The roster has read it so.
	}
	recipient, _ := sipmsg.ParseIdentity(text)
	if m, ok := r.members[pair{target, recipient}]; ok {
		return &m
	}
	return nil
}
