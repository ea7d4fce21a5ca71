package project

import (
	"go/ast"
	"go/parser"
	"go/token"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/captcha"
	captcharedis "github.com/sipguard/sipguard/captcha/redisstore"
	"github.com/sipguard/sipguard/captcha/voice"
	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/mailbox"
	"github.com/sipguard/sipguard/consent/owner"
	"github.com/sipguard/sipguard/consent/relay"
	consentsql "github.com/sipguard/sipguard/consent/sqlstore"
	"github.com/sipguard/sipguard/consent/xcap"
	"github.com/sipguard/sipguard/featurecaps"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/jwscard/announce"
	"github.com/sipguard/sipguard/jwscard/blocked"
	"github.com/sipguard/sipguard/screening/analytics"
	"github.com/sipguard/sipguard/screening/calllog"
	"github.com/sipguard/sipguard/screening/journal"
	"github.com/sipguard/sipguard/screening/listfile"
	screeningredis "github.com/sipguard/sipguard/screening/redisstore"
	"github.com/sipguard/sipguard/screening/redress"
	"github.com/sipguard/sipguard/screening/reportcode"
	screeningsql "github.com/sipguard/sipguard/screening/sqlstore"
	"github.com/sipguard/sipguard/screening/subscriber"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/adaptertest"
	"github.com/sipguard/sipguard/sipmsg/dialplan"
	"github.com/sipguard/sipguard/sipmsg/fetch"
	"github.com/sipguard/sipguard/sipmsg/front"
	"github.com/sipguard/sipguard/sipmsg/gosipmsg"
	"github.com/sipguard/sipguard/sipmsg/label"
	"github.com/sipguard/sipguard/sipmsg/seal"
	"github.com/sipguard/sipguard/sipmsg/sipgocall"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
	"github.com/sipguard/sipguard/sipmsg/speech"
	"github.com/sipguard/sipguard/sipmsg/stir"
	"github.com/sipguard/sipguard/vipr"
)

// Every exported type that is no interface or function is in one of the three lists below.

// plainValues survive encoding/json.
func plainValues() []reflect.Type {
	return typesOf(
		sipguard.Advice(0), sipguard.Decision{}, &sipguard.List{}, sipguard.Reason{}, sipguard.Rule(""), sipguard.Ruling{}, sipguard.Severity(0),
		captcha.Answer{}, captcha.Challenge{}, captcha.Event{}, captcha.Key{}, captcha.Kind(""), captcha.Media{}, captcha.Parser{},
		captcha.Record{}, captcha.Round{}, captcha.Test{}, captcharedis.Config{}, voice.Event{}, voice.Phrases{}, voice.Result(0),
		consent.Condition{}, consent.Document{}, consent.Entry{}, consent.List{}, consent.Many{}, consent.Parser{}, consent.RecipientList{},
		consent.ResourceLists{}, consent.Role(""), consent.Rule{}, consent.State(""), consent.Translation{}, consent.Trigger{},
		mailbox.Item{}, relay.Account{}, relay.Addition{}, relay.Delivery{}, relay.Event{}, relay.ID{}, relay.Key{}, relay.Permission{},
		relay.Recipient{}, consentsql.Dialect(0), xcap.Record{},
		featurecaps.Indicator{}, featurecaps.Kind(0), featurecaps.Set{}, featurecaps.Value{},
		jwscard.Card{}, jwscard.Kind(0), jwscard.Next(0), jwscard.Notice(0), jwscard.Outcome{}, jwscard.Parser{}, jwscard.Property{},
		jwscard.Record{}, jwscard.Token{}, announce.Event{}, announce.NETANN{}, announce.Phrases{}, blocked.Location(""), blocked.Notice{},
		analytics.Page{}, analytics.Stats{}, analytics.Thresholds{}, calllog.Call{}, calllog.Log{}, calllog.Problem{},
		journal.Action(""), journal.Query{}, journal.Row{}, journal.Stats{}, journal.Tally{}, listfile.Config{}, listfile.Problem{},
		screeningredis.Config{}, redress.Appeal{}, redress.Decision{}, redress.Query{}, redress.State(""), redress.Stats{}, screeningsql.Dialect(0),
		subscriber.Anonymous(0), subscriber.Change{}, subscriber.Entry{}, subscriber.Level(0), subscriber.Settings{}, subscriber.Stats{},
		sipmsg.Action(0), sipmsg.Address{}, sipmsg.Attempt{}, sipmsg.Audio{}, sipmsg.CallInfo{}, sipmsg.Caller{}, sipmsg.Ending{},
		sipmsg.Header{}, sipmsg.Identity{}, sipmsg.Media{}, sipmsg.Networks{}, sipmsg.Origin{}, sipmsg.Outgoing{}, sipmsg.Params{},
		sipmsg.Parser{}, sipmsg.Part{}, sipmsg.Proof(0), sipmsg.RawRequest{}, sipmsg.RawResponse{}, sipmsg.Reason{}, sipmsg.Reply{},
		sipmsg.Signature{}, sipmsg.Transport(""), sipmsg.Trust{}, sipmsg.URI{}, sipmsg.Verdict{},
		adaptertest.Outcome{}, dialplan.Class(0), dialplan.Plan{}, fetch.Config{}, fetch.Document{}, fetch.RevocationStats{},
		front.Config{}, front.Stats{}, label.Config{}, sipgocall.Config{}, siptest.Transcript{}, speech.EngineConfig{},
		stir.Attestation(""), stir.Diversion{}, stir.Parser{}, stir.Passport{},
		vipr.Call{}, vipr.Event{}, vipr.Grant{}, vipr.ID{}, vipr.Parser{}, vipr.Refusal(0), vipr.Route{}, vipr.Ticket{},
	)
}

// refusingValues hold a function or a secret, and encoding/json returns an error for them.
func refusingValues() []reflect.Type {
	return typesOf(
		sipguard.Config{}, captcha.ClientConfig{}, captcha.Config{}, captcha.MemoryStoreConfig{}, captcha.Puzzle{}, voice.Config{},
		mailbox.Config{}, owner.Config{}, owner.WatcherConfig{}, relay.Config{}, relay.Users{}, xcap.Config{},
		jwscard.BlockerConfig{}, jwscard.VerifierConfig{}, announce.Config{},
		analytics.Config{}, analytics.EmergencyConfig{}, analytics.Signal{}, calllog.Config{}, journal.Config{}, redress.Config{}, reportcode.Config{}, subscriber.Config{},
		sipmsg.Credentials{}, sipmsg.DialogsConfig{}, adaptertest.Adapter{}, adaptertest.Node{}, adaptertest.Setup{},
		fetch.ChainsConfig{}, fetch.RevocationsConfig{}, gosipmsg.HandlerConfig[int]{}, gosipmsg.SenderConfig{},
		sipgocall.BridgeConfig{}, sipgomsg.FeedConfig{}, sipgomsg.HandlerConfig{}, sipgomsg.SenderConfig{}, siptest.Script{}, stir.SignerConfig{}, stir.VerifierConfig{},
		vipr.BorderConfig{}, vipr.Key{}, vipr.KeyringConfig{}, vipr.RoutesConfig{},
	)
}

// handles do a job, with a state, keys or connections of their own. They are made, and not stored.
func handles() []reflect.Type {
	return typesOf(
		&sipguard.Guard{}, &captcha.Challenger{}, &captcha.Client{}, &captcha.Gate{}, &captcharedis.Store{}, &voice.Tester{},
		&consent.Revoker{}, &mailbox.Mailbox{}, &owner.Client{}, &owner.Watcher{}, &relay.Relay{}, &consentsql.Store{}, &xcap.Server{},
		&jwscard.Blocker{}, &jwscard.Verifier{}, &announce.Announcer{}, &announce.Blocker{},
		&analytics.EmergencyLog{}, &analytics.Engine{}, &journal.Journal{}, &screeningredis.Store{},
		&redress.Desk{}, &screeningsql.Store{}, &subscriber.Book{},
		&sipmsg.Dialogs{}, &fetch.Chains{}, &fetch.Client{}, &fetch.Revocations{}, &front.Conn{}, &gosipmsg.Sender{}, &label.Labeller{},
		&seal.Keyring{}, &sipgocall.Agent{}, &sipgocall.Bridge{}, &sipgomsg.Feed{}, &sipgomsg.Middleware{}, &sipgomsg.Sender{},
		&siptest.CA{}, &siptest.Call{}, &siptest.Clock{}, &siptest.Signer{}, &speech.Engine{}, &speech.Recordings{}, &stir.Signer{}, &stir.Verifier{},
		&vipr.Border{}, &vipr.Keyring{}, &vipr.Routes{},
	)
}

// typesOf looks through a pointer, which is how a type with a lock is given.
func typesOf(values ...any) (types []reflect.Type) {
	for _, v := range values {
		types = append(types, reflect.Indirect(reflect.ValueOf(v)).Type())
	}
	return types
}

// nameOf names a type by its package's folder, as in "consent/relay.Event".
func nameOf(typ reflect.Type) string {
	name, _, _ := strings.Cut(typ.Name(), "[")
	return strings.TrimPrefix(strings.TrimPrefix(typ.PkgPath(), module), "/") + "." + name
}

func TestEveryExportedTypeIsListedOnce(t *testing.T) {
	var declared, listed []string
	for folder := range dependencies(t) {
		paths, err := filepath.Glob(filepath.Join(testenv.Root(t), folder, "*.go"))
		require.NoError(t, err)
		for _, path := range paths {
			if !strings.HasSuffix(path, "_test.go") && !slices.Contains(strings.Split(folder, "/"), "internal") {
				declared = append(declared, exportedTypes(t, path, strings.TrimPrefix(folder, "."))...)
			}
		}
	}
	for _, typ := range slices.Concat(plainValues(), refusingValues(), handles()) {
		assert.NotContains(t, listed, nameOf(typ), "it is listed twice")
		listed = append(listed, nameOf(typ))
	}
	for _, name := range declared {
		assert.True(t, slices.Contains(listed, name), "add %s to plainValues, refusingValues or handles", name)
	}
	assert.Equal(t, len(listed), len(declared))
}

func exportedTypes(t *testing.T, path, folder string) (names []string) {
	t.Helper()
	file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
	require.NoError(t, err)
	ast.Inspect(file, func(node ast.Node) bool {
		if spec, ok := node.(*ast.TypeSpec); ok && spec.Name.IsExported() {
			switch spec.Type.(type) {
			case *ast.InterfaceType, *ast.FuncType:
			default:
				names = append(names, folder+"."+spec.Name.Name)
			}
		}
		_, isFunc := node.(*ast.FuncDecl)
		return !isFunc
	})
	return names
}
