package jwscard

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/sipguard/sipguard/internal/jws"
)

// A Property is one line of a jCard (RFC 7095, Section 3.3).
type Property struct {
	// Name and the names of Params are read and written in lower case.
	Name   string
	Params map[string][]string

	// Type is the kind of value, such as "uri". It is written as "text" if it is empty.
	Type string

	// Values has one element, or more for a list such as "categories". Each is a string, a bool,
	// a [json.Number], or a []any of these for a value with parts. Go's numbers may be given too.
	Values []any
}

func plainProperty(c contact) Property {
	return decodeProperty(jws.Value(c.appendJSON(nil)))
}

// rawProperty is a property cut into its elements, of which value is the first value.
type rawProperty struct {
	name, valueType string
	params, value   jws.Value
}

// cutProperty says what is wrong with v, or "" if it has the shape of a property.
func cutProperty(v jws.Value) (p rawProperty, fault string) {
	var head [4]jws.Value
	count := 0
	for element := range v.Elements() {
		head[count] = element
		if count++; count == len(head) {
			break
		}
	}
	name, _ := head[0].Text()
	valueType, _ := head[2].Text()
	p = rawProperty{strings.ToLower(name), strings.ToLower(valueType), head[1], head[3]}
	switch {
	case count < len(head):
		return p, "is not an array of a name, parameters, a type and a value"
	case name == "":
		return p, "has no name"
	case !p.params.IsObject() && p.params != "[]": // Some encoders cannot tell an empty map from an empty list.
		return p, "has parameters that are not an object"
	case valueType == "":
		return p, "has no type"
	}
	return p, ""
}

// decodeProperty takes what cutProperty has accepted.
func decodeProperty(v jws.Value) Property {
	raw, _ := cutProperty(v)
	p := Property{Name: raw.name, Type: raw.valueType, Values: decodeArray(v)[3:]}
	for name, value := range raw.params.Members() {
		if p.Params == nil {
			p.Params = map[string][]string{}
		}
		name = strings.ToLower(name)
		p.Params[name] = appendTexts(p.Params[name], value)
	}
	return p
}

func decodeArray(v jws.Value) []any {
	values := []any{}
	for element := range v.Elements() {
		values = append(values, decodeValue(element))
	}
	return values
}

func decodeValue(v jws.Value) any {
	if text, ok := v.Text(); ok {
		return text
	}
	switch {
	case v.IsArray():
		return decodeArray(v)
	case v.IsObject():
		object := map[string]any{}
		for name, member := range v.Members() {
			object[name] = decodeValue(member)
		}
		return object
	case v == "true", v == "false":
		return v == "true"
	case v == "null":
		return nil
	}
	return json.Number(v)
}

// appendTexts appends the strings of a value, however they are nested. A number counts as its
// text, since peers write "pref" and postal codes that way.
func appendTexts(dst []string, v jws.Value) []string {
	if text, ok := v.Text(); ok {
		return append(dst, text)
	}
	if v != "" && (v[0] == '-' || v[0] >= '0' && v[0] <= '9') {
		return append(dst, string(v))
	}
	for element := range v.Elements() {
		dst = appendTexts(dst, element)
	}
	return dst
}

func (p Property) appendJSON(dst []byte) ([]byte, error) {
	params := map[string]any{}
	for _, name := range slices.Sorted(maps.Keys(p.Params)) {
		values := p.Params[name]
		if name = strings.ToLower(name); params[name] != nil {
			return nil, malformed("property", "%.64q has the parameter %.64q twice", p.Name, name)
		}
		if params[name] = append([]string{}, values...); len(values) == 1 {
			params[name] = values[0]
		}
	}
	elements := append([]any{strings.ToLower(p.Name), params, strings.ToLower(cmp.Or(p.Type, "text"))}, p.Values...)
	if !isUTF8(elements) {
		return nil, malformed("property", "%.64q has text that is not UTF-8", p.Name)
	}
	data, err := json.Marshal(elements)
	if err != nil {
		return nil, malformed("property", "%.64q: %v", p.Name, err)
	}
	return append(dst, data...), nil
}

// isUTF8 looks for the bytes that package json would replace in silence.
func isUTF8(value any) bool {
	switch v := value.(type) {
	case string:
		return utf8.ValidString(v)
	case []string:
		return utf8.ValidString(strings.Join(v, " "))
	case []any:
		return !slices.ContainsFunc(v, func(element any) bool { return !isUTF8(element) })
	case map[string]any:
		return isUTF8(slices.Collect(maps.Keys(v))) && isUTF8(slices.Collect(maps.Values(v)))
	}
	return true
}
