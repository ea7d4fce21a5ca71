package gosipmsg

import (
	"reflect"

	"github.com/sipguard/sipguard/sipmsg"
)

// gosip's getters return only headers and URIs of its own types, which this package cannot name.
// So it copies a value that the message already has, and sets the exported fields. Each result is
// read back before it is used, and a fork with other fields yields none.

// retypedFrom returns a copy of gosip's From header that has the given value.
func retypedFrom[H Header[H]](msg Message[H], old H, value string) (from H, ok bool) {
	want, err := sipmsg.ParseAddress(value)
	was, oldErr := sipmsg.ParseAddress(old.Value())
	if err != nil || oldErr != nil {
		return from, false
	}
	ok = reflecting(func() {
		text := textMaker(msg, old)
		from = old.Clone()
		fields, name := reflect.ValueOf(from).Elem(), sipmsg.Quote(want.Name)
		fields.FieldByName("DisplayName").Set(text(name[1 : len(name)-1])) // gosip adds the quotes and escapes nothing
		if want.URI != was.URI {
			setURI(fields.FieldByName("Address").Elem().Elem(), want.URI, text)
		}
		if want.Params != was.Params {
			setParams(fields.FieldByName("Params"), want.Params, text)
		}
	})
	if !ok {
		return from, false
	}
	got, err := sipmsg.ParseAddress(from.Value())
	return from, err == nil && got.Name == want.Name && got.URI.Equal(want.URI) && got.Params == want.Params
}

// setRecipient reports whether it has given req the Request-URI.
func setRecipient[H Header[H]](req Message[H], want sipmsg.URI) (done bool) {
	reflecting(func() {
		uri := reflect.ValueOf(req).MethodByName("Recipient").Call(nil)[0].MethodByName("Clone").Call(nil)[0]
		setURI(uri.Elem().Elem(), want, textMaker(req, req.GetHeaders("From")...))
		if got, err := sipmsg.ParseURI(uri.MethodByName("String").Call(nil)[0].String()); err == nil && got.Equal(want) {
			reflect.ValueOf(req).MethodByName("SetRecipient").Call([]reflect.Value{uri})
			done = true
		}
	})
	return done
}

// reflecting reports whether f found every field and method that it asked for.
func reflecting(f func()) (ok bool) {
	defer func() { ok = recover() == nil }()
	f()
	return true
}

// textMaker returns a maker of gosip's sip.String. It takes the type from the branch or the From
// tag, since no transaction begins without one of them.
func textMaker[H Header[H]](msg Message[H], from ...H) func(string) reflect.Value {
	param := func(header reflect.Value, name string) reflect.Value {
		return header.Elem().FieldByName("Params").MethodByName("Get").Call([]reflect.Value{reflect.ValueOf(name)})[0].Elem()
	}
	var kind reflect.Type
	if !reflecting(func() { kind = param(reflect.ValueOf(from[0]), "tag").Type() }) {
		kind = param(reflect.ValueOf(msg.GetHeaders("Via")[0]).Index(0), "branch").Type()
	}
	return func(s string) reflect.Value {
		text := reflect.New(kind).Elem()
		text.FieldByName("Str").SetString(s)
		return text
	}
}

// setURI fills in gosip's sip.SipUri.
func setURI(fields reflect.Value, uri sipmsg.URI, text func(string) reflect.Value) {
	fields.FieldByName("FIsEncrypted").SetBool(uri.Scheme() == "sips")
	fields.FieldByName("FUser").Set(text(uri.User()))
	fields.FieldByName("FPassword").SetZero()
	fields.FieldByName("FHost").SetString(uri.Host())
	port := fields.FieldByName("FPort")
	if port.SetZero(); uri.Port() != 0 {
		port.Set(reflect.New(port.Type().Elem()))
		port.Elem().SetUint(uint64(uri.Port()))
	}
	setParams(fields.FieldByName("FUriParams"), uri.Params(), text)
	setParams(fields.FieldByName("FHeaders"), sipmsg.Params{}, text)
}

// setParams replaces the content of gosip's sip.Params.
func setParams(params reflect.Value, want sipmsg.Params, text func(string) reflect.Value) {
	old := params.MethodByName("Keys").Call(nil)[0].Interface().([]string)
	for _, name := range append([]string(nil), old...) { // a copy, because removal shifts gosip's own
		params.MethodByName("Remove").Call([]reflect.Value{reflect.ValueOf(name)})
	}
	add := params.MethodByName("Add")
	for name, value := range want.All() {
		written := reflect.Zero(add.Type().In(1))
		if value != "" {
			written = text(value)
		}
		add.Call([]reflect.Value{reflect.ValueOf(name), written})
	}
}
