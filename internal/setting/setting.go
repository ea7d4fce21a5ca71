// Package setting holds what the constructors share in checking their arguments and configs.
package setting

import (
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// IsNil reports whether v is nil, or an interface around a nil pointer, function or map. Such a
// value passes a comparison with nil, and panics only when the first call reaches it.
func IsNil(v any) bool {
	switch value := reflect.ValueOf(v); value.Kind() {
	case reflect.Invalid:
		return true
	case reflect.Pointer, reflect.Func, reflect.Map:
		return value.IsNil()
	}
	return false
}

// IsTypedNil is [IsNil] for an optional field, where a plain nil is right.
func IsTypedNil(v any) bool {
	return v != nil && IsNil(v)
}

// ByName sets dst to the position of text among the names, in any case. kind is for the error.
func ByName[T ~uint8 | ~int](dst *T, text, kind string, names ...string) error {
	i := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, text) })
	if i < 0 {
		return fmt.Errorf("%s is %.64q, not one of %s", kind, text, strings.Join(names, ", "))
	}
	*dst = T(i)
	return nil
}

// ByNameOrNumber is [ByName] for a setting that JSON holds as a number, and that people write by name.
func ByNameOrNumber[T ~uint8](dst *T, data []byte, kind string, names ...string) error {
	var name string
	if len(data) == 0 || data[0] != '"' {
		number := uint8(*dst) // which null leaves as it is
		err := json.Unmarshal(data, &number)
		*dst = T(number)
		return err
	}
	if err := json.Unmarshal(data, &name); err != nil {
		return err
	}
	return ByName(dst, name, kind, names...)
}
