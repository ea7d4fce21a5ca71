// Package setting holds what the constructors share in checking their arguments and configs.
package setting

import (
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
