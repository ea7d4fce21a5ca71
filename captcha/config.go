package captcha

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"runtime"
	"time"

	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/seal"
)

// Config adjusts a [Challenger] or a [Gate]. The zero value suits a single node. Nodes that answer
// for one another need the same Keys, the same Store and the same puzzles.
type Config struct {
	// Tenant keeps apart the customers who share Keys and a Store: a challenge, a cookie, a pass or
	// a failure counts only under the name that it came about under. The empty name is one too.
	Tenant string

	// Keys seal challenge ids and cookies. The default is a random keyring.
	Keys *seal.Keyring

	// Store keeps used challenges, remembered callers and failures. The default is that of
	// [NewMemoryStore].
	Store Store

	// StoreTimeout limits each call to the Store. The default is one second.
	StoreTimeout time.Duration

	// FailOpen passes every request while the Store is down. By default they get a 503.
	FailOpen bool

	// Trust says who is calling, and whom. Its networks have no rate limit.
	Trust sipmsg.Trust

	// Lifetime is how long a challenge or a cookie can be used. The default is three minutes.
	Lifetime time.Duration

	// RememberFor is how long a caller who passed reaches that callee with no further test. The
	// default is seven days.
	RememberFor time.Duration

	// FailureDelay is how long a caller must wait after the third failure. It doubles with each
	// further one. The default is five seconds.
	FailureDelay time.Duration

	// MaxFailures is the number of failures after which a caller gets Reject. The default is 5.
	MaxFailures int

	// FailureWindow is how long failures count after the last of them, and so how long a
	// rejection lasts. The default is ten minutes.
	FailureWindow time.Duration

	// Reject answers a caller who has failed too often. The default sends 403.
	Reject sipmsg.Treatment

	// MaxRate is how many requests a second one source may send, and MaxBurst how many at once.
	// Downloads have an allowance of the same size. A source is an IPv4 address or an IPv6 /64.
	// The defaults are 10 and 100, and a MaxRate of math.Inf(1) lifts the limit.
	MaxRate  float64
	MaxBurst int

	// Parser limits what is read from a request.
	Parser Parser

	// Now is the clock. The default is time.Now.
	Now func() time.Time

	// Logger gets each decision at debug level, and faults at most once a second. Nil logs nothing.
	Logger *slog.Logger

	// Observe, if not nil, is called with each decision. It must not block.
	Observe func(context.Context, Event)

	// The remaining fields concern only a Challenger.

	// Learner, such as an analytics engine, is told of each right and wrong answer in a call that has
	// an attempt: see [sipmsg.AttemptFrom]. A caller who gives none may just be a telephone.
	Learner sipmsg.Learner

	// Code is the status of a challenge, from 400 to 499. None was ever assigned. The default
	// is 419.
	Code int

	// MinTests is how many tests a caller must solve. The default is 1.
	MinTests int

	// Required lists the kinds of test that every caller must solve. Requiring a picture shuts
	// out blind callers, and requiring a sound deaf ones.
	Required []Kind

	// Inline lists the kinds whose content goes into the document when the request came by a
	// connection. That renders it for every stranger's request, and a sound is larger than many
	// stacks accept. By default only text is inline.
	Inline []Kind

	// MaxRenders is how many pictures and sounds are made at once. The default is half the
	// processors, which leaves the others to calls.
	MaxRenders int

	// MaxDownloads is how many HTTP requests are served or waiting at once. The default is 128.
	MaxDownloads int
}

// withDefaults checks the config and fills in what was left out.
func (c Config) withDefaults() (Config, error) {
	if err := cmp.Or(
		setting.Default(&c.StoreTimeout, "captcha: Config.StoreTimeout", time.Second),
		setting.Default(&c.Lifetime, "captcha: Config.Lifetime", 3*time.Minute),
		setting.Default(&c.RememberFor, "captcha: Config.RememberFor", 7*24*time.Hour),
		setting.Default(&c.FailureDelay, "captcha: Config.FailureDelay", 5*time.Second),
		setting.Default(&c.MaxFailures, "captcha: Config.MaxFailures", 5),
		setting.Default(&c.FailureWindow, "captcha: Config.FailureWindow", 10*time.Minute),
		setting.Default(&c.MaxRate, "captcha: Config.MaxRate", 10),
		setting.Default(&c.MaxBurst, "captcha: Config.MaxBurst", 100),
		setting.Default(&c.Parser.MaxAnswers, "captcha: Config.Parser.MaxAnswers", defaultMaxAnswers),
		setting.Default(&c.Code, "captcha: Config.Code", StatusCaptchaRequired),
		setting.Default(&c.MinTests, "captcha: Config.MinTests", 1),
		setting.Default(&c.MaxRenders, "captcha: Config.MaxRenders", max(1, runtime.GOMAXPROCS(0)/2)),
		setting.Default(&c.MaxDownloads, "captcha: Config.MaxDownloads", 128),
	); err != nil {
		return Config{}, err
	}
	if c.Code/100 != 4 {
		return Config{}, fmt.Errorf("captcha: Config.Code is %d, not from 400 to 499", c.Code)
	}
	for name, value := range map[string]any{"Store": c.Store, "Reject": c.Reject, "Learner": c.Learner, "Trust.STIR": c.Trust.STIR, "Trust.Plan": c.Trust.Plan} {
		if setting.IsTypedNil(value) {
			return Config{}, fmt.Errorf("captcha: Config.%s is a nil %T", name, value)
		}
	}
	if c.Keys == nil {
		c.Keys = seal.NewKeyring()
	}
	if c.Now == nil {
		c.Now = time.Now
	}
	if c.Logger == nil {
		c.Logger = slog.New(slog.DiscardHandler)
	}
	if c.Reject == nil {
		c.Reject = sipmsg.TreatmentFunc(forbid)
	}
	var err error
	if c.Store == nil {
		c.Store, err = NewMemoryStore(MemoryStoreConfig{Now: c.Now})
	}
	return c, err
}
