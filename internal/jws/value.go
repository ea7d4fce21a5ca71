package jws

import (
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"math"
	"strconv"
	"strings"
	"time"
)

// A Value is the text of one JSON value that a [Parser] has checked. Its parts are found when
// they are asked for, and share its memory. The zero value stands for an absent member.
type Value string

// IsObject reports whether v is an object.
func (v Value) IsObject() bool {
	return v != "" && v[0] == '{'
}

// IsArray reports whether v is an array.
func (v Value) IsArray() bool {
	return v != "" && v[0] == '['
}

// Elements yields the elements of an array, and nothing for any other value.
func (v Value) Elements() iter.Seq[Value] {
	return func(yield func(Value) bool) {
		if !v.IsArray() {
			return
		}
		element, rest := cutValue(string(v[1:]))
		for element != "" && yield(element) {
			element, rest = cutValue(rest)
		}
	}
}

// Members yields the names and values of an object in order, and nothing for any other value.
func (v Value) Members() iter.Seq2[string, Value] {
	return func(yield func(string, Value) bool) {
		if !v.IsObject() {
			return
		}
		for key, rest := cutValue(string(v[1:])); key != ""; key, rest = cutValue(rest) {
			var value Value
			value, rest = cutValue(rest)
			if name, _ := key.Text(); !yield(name, value) {
				return
			}
		}
	}
}

// Member returns the member with exactly that name, or the zero value. Two of that name are
// malformed, since another reader might believe the other one.
func (v Value) Member(name string) (Value, error) {
	var found Value
	for n, value := range v.Members() {
		if n != name {
			continue
		}
		if found != "" {
			return "", malformed("JSON", "the member %q is repeated", name)
		}
		found = value
	}
	return found, nil
}

// Text returns the text of a string, and whether v is one.
func (v Value) Text() (string, bool) {
	if len(v) < 2 || v[0] != '"' {
		return "", false
	}
	if strings.IndexByte(string(v), '\\') < 0 {
		return string(v[1 : len(v)-1]), true
	}
	var text string
	err := json.Unmarshal([]byte(v), &text)
	return text, err == nil
}

// Time reads a number as seconds since 1970, and reports whether v is a number. One beyond the
// years 1 to 9999 gives the nearer end of that range, so that no number wraps round to today.
func (v Value) Time() (time.Time, bool) {
	const earliest, latest = -62135596800, 253402300799
	seconds, err := strconv.ParseFloat(string(v), 64)
	if err != nil && !errors.Is(err, strconv.ErrRange) {
		return time.Time{}, false
	}
	whole, fraction := math.Modf(min(max(seconds, earliest), latest))
	return time.Unix(int64(whole), int64(fraction*1e9)).UTC(), true
}

// describe shows a stranger's value in an error.
func (v Value) describe() string {
	if v == "" {
		return "absent"
	}
	if text, ok := v.Text(); ok {
		return fmt.Sprintf("%.64q", text)
	}
	return fmt.Sprintf("%#.64q", string(v))
}
