package sipguard

import (
	"encoding/json"
	"log/slog"
	"slices"
	"strconv"
	"strings"

	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/internal/storage/errtext"
)

// These have the fields of their types and none of the methods.
type (
	decisionFields Decision
	rulingFields   Ruling

	decisionJSON struct {
		*decisionFields
		Err errtext.Error
	}
	rulingJSON struct {
		*rulingFields
		Err errtext.Error
	}
)

// MarshalJSON writes every field but Request, with Err as its text.
func (d Decision) MarshalJSON() ([]byte, error) {
	return json.Marshal(decisionJSON{(*decisionFields)(&d), errtext.Error{Err: d.Err}})
}

// UnmarshalJSON reads what MarshalJSON writes.
func (d *Decision) UnmarshalJSON(data []byte) error {
	plain := decisionJSON{decisionFields: (*decisionFields)(d)}
	err := json.Unmarshal(data, &plain)
	d.Err = plain.Err.Err
	return err
}

// MarshalJSON writes every field but Treatment, with Err as its text.
func (r Ruling) MarshalJSON() ([]byte, error) {
	return json.Marshal(rulingJSON{(*rulingFields)(&r), errtext.Error{Err: r.Err}})
}

// UnmarshalJSON reads what MarshalJSON writes.
func (r *Ruling) UnmarshalJSON(data []byte) error {
	plain := rulingJSON{rulingFields: (*rulingFields)(r)}
	err := json.Unmarshal(data, &plain)
	r.Err = plain.Err.Err
	return err
}

func adviceNames() []string { return []string{"none", "allow", "block"} }

// String returns "none", "allow" or "block".
func (a Advice) String() string {
	if a > Block {
		return "Advice(" + strconv.Itoa(int(a)) + ")"
	}
	return adviceNames()[a]
}

// Set reads an advice's name, so that an *Advice is a flag.Value.
func (a *Advice) Set(name string) error {
	return setting.ByName(a, name, "sipguard: the advice", adviceNames()...)
}

// UnmarshalJSON reads an advice's name, or the number that it marshals to.
func (a *Advice) UnmarshalJSON(data []byte) error {
	return setting.ByNameOrNumber(a, data, "sipguard: the advice", adviceNames()...)
}

// MarshalJSON writes the entries in order, as [NewList] takes them.
func (l *List) MarshalJSON() ([]byte, error) {
	entries := make([]string, 0, l.Len())
	add := func(entry string, as standing) {
		entries = append(entries, strings.Repeat("!", int(as-listed))+entry)
	}
	if set := l.current(); set != nil {
		for key, as := range set.numbers {
			add(key.String(), as)
		}
		for id, as := range set.others {
			add(id.String(), as)
		}
		for host, as := range set.domains {
			add("sip:*@"+host, as)
		}
		if set.withheld != unlisted {
			add("anonymous", set.withheld)
		}
	}
	slices.Sort(entries)
	return json.Marshal(entries)
}

// UnmarshalJSON replaces the list with an array of entries. After an error, l is as it was.
func (l *List) UnmarshalJSON(data []byte) error {
	var entries []string
	if err := json.Unmarshal(data, &entries); err != nil && string(data) != "{}" {
		return err
	}
	fresh, err := NewList(entries...)
	if err == nil {
		l.Replace(fresh)
	}
	return err
}

// LogValue shows how many entries there are, and none of them.
func (l *List) LogValue() slog.Value {
	return slog.GroupValue(slog.Int("entries", l.Len()))
}
