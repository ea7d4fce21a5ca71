package xcap

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/internal/xmldoc"
	"github.com/sipguard/sipguard/sipmsg"
)

// Config holds a [Server]'s options. With the zero value, documents last as long as the process.
type Config struct {
	// Store keeps the documents. It should be as durable as the relay's store: package sqlstore is
	// both. Nil means [NewMemoryStore].
	Store Store

	// Root is the path of the XCAP root. Default "/xcap-root".
	Root string

	// Reserved reports whether an address is not free for a new list. It should hold for your
	// users' addresses, or a list named "bob" would capture what is sent to Bob.
	Reserved func(target sipmsg.Identity) bool

	// Challenge returns the WWW-Authenticate value of a 401. Nil asks for Basic, with the domain as realm.
	Challenge func(*http.Request) string

	// BehindProxy says that a proxy in front ends TLS. Without it, plain HTTP gets 403, so that no
	// client is invited to send a password in the clear.
	BehindProxy bool

	MaxBytes     int // of a document; default 4 MiB
	MaxDepth     int // of its elements; default 32
	MaxDocuments int // of one owner; default 10
	MaxLists     int // top-level lists in a document; default 100
	MaxEntries   int // recipients in a document; default 1,000

	Now    func() time.Time // nil means time.Now
	Logger *slog.Logger     // nil logs nothing
}

func (c Config) withDefaults(domain string) (Config, error) {
	if err := errors.Join(
		setting.Default(&c.MaxBytes, "xcap: Config.MaxBytes", xmldoc.DefaultMaxBytes),
		setting.Default(&c.MaxDepth, "xcap: Config.MaxDepth", xmldoc.DefaultMaxDepth),
		setting.Default(&c.MaxDocuments, "xcap: Config.MaxDocuments", 10),
		setting.Default(&c.MaxLists, "xcap: Config.MaxLists", 100),
		setting.Default(&c.MaxEntries, "xcap: Config.MaxEntries", 1000),
	); err != nil {
		return Config{}, err
	}
	if setting.IsTypedNil(c.Store) {
		return Config{}, errors.New("xcap: Config.Store holds a nil pointer")
	}
	if c.Root = cmp.Or(c.Root, "/xcap-root"); c.Root[0] != '/' || strings.ContainsAny(c.Root, "?#% ") {
		return Config{}, fmt.Errorf("xcap: Config.Root %q is not a plain path that starts with a slash", c.Root)
	}
	c.Root = strings.TrimRight(c.Root, "/")
	if c.Store == nil {
		c.Store = NewMemoryStore()
	}
	if c.Reserved == nil {
		c.Reserved = func(sipmsg.Identity) bool { return false }
	}
	if c.Challenge == nil {
		c.Challenge = func(*http.Request) string { return "Basic realm=" + sipmsg.Quote(domain) + `, charset="UTF-8"` }
	}
	if c.Now == nil {
		c.Now = time.Now
	}
	c.Logger = cmp.Or(c.Logger, slog.New(slog.DiscardHandler))
	return c, nil
}
