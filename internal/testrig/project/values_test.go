package project

import (
	"bytes"
	"context"
	"encoding"
	"encoding/json"
	"fmt"
	"log/slog"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/consent/owner"
	"github.com/sipguard/sipguard/featurecaps"
	"github.com/sipguard/sipguard/screening/listfile"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/dialplan"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
	"github.com/sipguard/sipguard/vipr"
)

func TestPlainValuesSurviveJSON(t *testing.T) {
	s := newSampler(t, "hunter2")
	for _, typ := range plainValues() {
		t.Run(nameOf(typ), func(t *testing.T) {
			sent, got := s.sample(typ), reflect.New(typ)
			require.False(t, sent.Elem().IsZero())
			data, err := json.Marshal(sent.Interface())
			require.NoError(t, err)
			require.NoError(t, json.Unmarshal(data, got.Interface()), "%.300s", data)

			switch got := got.Interface().(type) { // the first three hide atomic pointers or functions, which never compare equal
			case *sipguard.List:
				assert.JSONEq(t, `["+12025550100", "+1303*", "sip:*@example.org"]`, string(must(json.Marshal(got))))
				return // nor may it be copied
			case *dialplan.Plan:
				assert.Equal(t, "49", got.CountryCode())
			case *listfile.Config:
				assert.Equal(t, "49", got.Plan.CountryCode())
				got.Plan = s.plan
				assert.Equal(t, sent.Interface(), got)
			default:
				assert.True(t, reflect.DeepEqual(sent.Interface(), got), "something is lost in %.600s", data)
			}
			assert.JSONEq(t, string(data), string(must(json.Marshal(sent.Elem().Interface()))), "a value marshals as its pointer does")
		})
	}
}

func TestOtherValuesSayThatJSONCannotHoldThem(t *testing.T) {
	s := newSampler(t, "hunter2")
	for _, typ := range refusingValues() {
		sample := s.sample(typ)
		for _, v := range []any{sample.Interface(), sample.Elem().Interface()} {
			_, err := json.Marshal(v)
			if assert.Error(t, err, nameOf(typ)) {
				assert.Regexp(t, "unsupported type: .*func|no JSON form|not written as JSON", err.Error(), nameOf(typ))
				assert.NotContains(t, err.Error(), s.secret)
			}
		}
	}
}

// logged returns what each of slog's handlers writes of a pointer, and of what it points to.
func logged(pointer reflect.Value) string {
	var out bytes.Buffer
	for _, handler := range []slog.Handler{slog.NewTextHandler(&out, nil), slog.NewJSONHandler(&out, nil)} {
		slog.New(timeless{handler}).Info("", "pointer", pointer.Interface(), "value", pointer.Elem().Interface())
	}
	return regexp.MustCompile("0x[0-9a-f]+").ReplaceAllString(out.String(), "address")
}

type timeless struct{ slog.Handler }

func (h timeless) Handle(ctx context.Context, r slog.Record) error {
	r.Time = time.Time{}
	return h.Handler.Handle(ctx, r)
}

// Values that differ only in their secrets log alike, so no encoding of a secret gets by.
func TestValuesLogNoSecret(t *testing.T) {
	one := newSampler(t, "hunter2")
	one.lent = true
	other := one
	other.secret = "opensez" // of the same length, which a log may show
	for _, typ := range slices.Concat(plainValues(), refusingValues()) {
		a, b := one.sample(typ), other.sample(typ)
		assert.Equal(t, logged(a), logged(b), nameOf(typ))
		assert.NotContains(t, logged(a), "PANIC", nameOf(typ))
	}
}

func TestHandlesLogNoSecret(t *testing.T) {
	credentials := sipmsg.Credentials{Username: "alice", Password: "hunter2", Realm: "example.com"}
	ua := must(sipgo.NewUA())
	t.Cleanup(func() { assert.NoError(t, ua.Close()) })
	for _, handle := range []any{
		must(owner.NewClient("https://example.com/xcap", must(sipmsg.ParseIdentity("sip:alice@example.com")), owner.Config{Credentials: credentials})),
		must(sipgomsg.NewSender(must(sipgo.NewClient(ua)), sipgomsg.SenderConfig{Credentials: credentials})),
	} {
		assert.NotContains(t, logged(reflect.ValueOf(handle)), credentials.Password, "%T", handle)
	}

	signer := siptest.NewCA().Signer("example.com")
	assert.NotContains(t, logged(reflect.ValueOf(&signer)), "Curve")

	ticket := must(must(vipr.NewKeyring(vipr.KeyringConfig{})).Issue(vipr.Grant{
		Number: "+12025550100", GrantedTo: "example.com", GrantingDomain: "example.net", NotAfter: time.Now().Add(time.Hour),
	}))
	routes := must(vipr.NewRoutes(vipr.RoutesConfig{}))
	must(routes.Add("example.net", ticket.Value))
	var out bytes.Buffer
	slog.New(slog.NewTextHandler(&out, nil)).Info("", "routes", routes)
	assert.NotContains(t, out.String(), ticket.Value)
}

// An exported integer type is a setting or a state, and its String gives the names.
func TestSettingsAreReadByName(t *testing.T) {
	for _, typ := range plainValues() {
		if zero := reflect.Zero(typ); !zero.CanInt() && !zero.CanUint() {
			continue
		}
		t.Run(nameOf(typ), func(t *testing.T) {
			named := 0
			for n := range 32 {
				want := reflect.ValueOf(n).Convert(typ).Interface()
				name := fmt.Sprint(want)
				if kind, ok := want.(featurecaps.Kind); ok && n < 3 { // it has always printed as a number
					name = []string{"none", "list", "text"}[kind]
				}
				if name == strconv.Itoa(n) || strings.HasSuffix(name, fmt.Sprintf("(%d)", n)) {
					continue
				}
				named++
				fromJSON, fromFlag := reflect.New(typ), reflect.New(typ)
				require.NoError(t, json.Unmarshal([]byte(strconv.Quote(name)), fromJSON.Interface()))
				require.NoError(t, setFlag(fromFlag.Interface(), name))
				assert.Equal(t, want, fromJSON.Elem().Interface())
				assert.Equal(t, want, fromFlag.Elem().Interface())
			}
			assert.GreaterOrEqual(t, named, 2)
			assert.ErrorContains(t, setFlag(reflect.New(typ).Interface(), "sideways"), "sideways")
			assert.ErrorContains(t, json.Unmarshal([]byte(`"sideways"`), reflect.New(typ).Interface()), "sideways")
		})
	}
}

// setFlag does what flag.Var or flag.TextVar would.
func setFlag(setting any, name string) error {
	switch setting := setting.(type) {
	case interface{ Set(string) error }:
		return setting.Set(name)
	case encoding.TextUnmarshaler:
		return setting.UnmarshalText([]byte(name))
	}
	return fmt.Errorf("a flag cannot set a %T", setting)
}
