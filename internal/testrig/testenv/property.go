package testenv

import (
	"flag"
	"sync"
	"testing"

	"pgregory.net/rapid"
)

// Property checks a property on the same inputs in every run. Pass -rapid.seed=N for others.
func Property(t *testing.T, property func(*rapid.T)) {
	t.Helper()
	// rapid takes its settings from flags only. Each is written once, before any check reads it.
	seedOnce.Do(func() {
		for name, value := range map[string]string{"rapid.seed": "8688", "rapid.nofailfile": "true"} {
			if f := flag.Lookup(name); f.Value.String() == f.DefValue {
				if err := f.Value.Set(value); err != nil {
					t.Fatal(err)
				}
			}
		}
	})
	rapid.Check(t, property)
}

var seedOnce sync.Once
