package captcha

import (
	"cmp"
	"fmt"
	"net/url"
	"slices"
	"strings"
)

// An edition is a challenger's policy from one [Challenger.Reload] to the next. It never changes.
type edition struct {
	gate    *Gate
	config  Config
	baseURL string // ends with a slash
	host    string // of baseURL
	exams   []exam // the one that is set now, then those whose challenges may still be out

	downloaders        *limiter
	downloads, renders chan struct{} // each holds one value for each that is under way
}

func newEdition(baseURL string, puzzles []Generator, config Config) (*edition, error) {
	u, err := url.Parse(baseURL)
	if err != nil || u.Scheme != "https" || u.Hostname() == "" || u.User != nil || strings.ContainsAny(baseURL, "?#") {
		return nil, fmt.Errorf("captcha: baseURL is %q, not an HTTPS URL with only a host and a path", baseURL)
	}
	config.Required, config.Inline = slices.Clone(config.Required), slices.Clone(config.Inline)
	gate, err := NewGate(config)
	if err != nil {
		return nil, err
	}
	e := &edition{
		gate:        gate,
		config:      gate.config,
		baseURL:     strings.TrimRight(u.String(), "/") + "/",
		host:        u.Host,
		downloaders: newLimiter(gate.config),
		downloads:   make(chan struct{}, gate.config.MaxDownloads),
		renders:     make(chan struct{}, gate.config.MaxRenders),
	}
	if _, err := linkHeader(e.baseURL); err != nil {
		return nil, fmt.Errorf("captcha: baseURL: %w", err)
	}
	current, err := newExam(puzzles, e.config)
	if err != nil {
		return nil, err
	}
	e.exams = []exam{current}
	if _, err := e.challenge(token{text: "trial"}, nil).Marshal(); err != nil {
		return nil, err
	}
	return e, nil
}

// Reload changes the puzzles and the config while calls go on. A challenge that is out is still
// served and graded as it was set. After an error nothing has changed.
//
// Keys and Store stay as they are if config leaves them nil, and so do the cookies, the remembered
// callers and the failures. The Tenant cannot change. A [Gate] that you took earlier keeps its
// config, and goes on sharing the store.
func (c *Challenger) Reload(puzzles []Generator, config Config) error {
	c.reloading.Lock()
	defer c.reloading.Unlock()
	old := c.edition.Load()
	if config.Tenant != old.config.Tenant {
		return fmt.Errorf("captcha: Config.Tenant is %.64q, and this challenger is that of %.64q", config.Tenant, old.config.Tenant)
	}
	config.Keys = cmp.Or(config.Keys, old.config.Keys)
	if config.Store == nil {
		config.Store = old.config.Store
	}
	next, err := newEdition(old.baseURL, puzzles, config)
	if err != nil {
		return err
	}
	now, last := old.config.Now(), old.exams[0]
	next.exams[0].mark.reloads = last.mark.reloads + 1
	last.end = now.Add(old.config.Lifetime + clockSkew)
	next.exams = append(next.exams, last)
	for _, earlier := range old.exams[1:] {
		if now.Before(earlier.end) {
			next.exams = append(next.exams, earlier)
		}
	}
	c.edition.Store(next)
	return nil
}

// examOf returns the exam that a challenge was set from. Another node has its own count of reloads,
// so for its challenges the fingerprint must do.
func (e *edition) examOf(id token) *exam {
	mark := markOf(id.seed)
	i := slices.IndexFunc(e.exams, func(x exam) bool { return x.mark == mark })
	if i < 0 {
		i = slices.IndexFunc(e.exams, func(x exam) bool { return x.mark.fingerprint == mark.fingerprint })
	}
	return &e.exams[max(i, 0)]
}
