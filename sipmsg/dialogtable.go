package sipmsg

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"strings"
	"sync"
	"time"
)

// A dialogKey is a digest, so that a long Call-ID costs no more than a short one.
type dialogKey [16]byte

// dialogKeyOf gives the same key to the messages of both sides. Beside the dialog's id it covers
// both parties and the method that began it, so that one dialog is no pass for other calls.
func dialogKeyOf(m Message, began string) (dialogKey, bool) {
	callID, idErr := required(m, "Call-ID")
	from, fromErr := From(m)
	to, toErr := To(m)
	if idErr != nil || fromErr != nil || toErr != nil {
		return dialogKey{}, false
	}
	one, other := dialogSide(from), dialogSide(to)
	sum := sha256.Sum256([]byte(began + "\n" + callID + "\n" + min(one, other) + "\n" + max(one, other)))
	return dialogKey(sum[:]), true
}

// dialogSide folds the tag's case, as for any token (RFC 3261, Section 7.3.1).
func dialogSide(a Address) string {
	tag, _ := a.Params.Get("tag")
	return strings.ToLower(tag) + "\n" + a.URI.Identity().String()
}

// A dialogTable never gives a dialog's place to a newer one, so that a flood cannot push out a long
// call. Once the places are taken, newcomers go to two small generations, of which the older is
// dropped whole.
type dialogTable struct {
	max  int
	idle time.Duration
	now  func() time.Time

	mu                   sync.Mutex
	placed, newer, older map[dialogKey]int64 // the last request's Unix time
	swept                time.Time
}

func (t *dialogTable) remember(key dialogKey) {
	now := t.now()
	t.mu.Lock()
	defer t.mu.Unlock()
	t.put(key, now.Unix(), now)
}

// touch reports whether the dialog is known, and if so notes that it lives.
func (t *dialogTable) touch(key dialogKey) bool {
	now := t.now()
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, part := range t.parts() {
		if last, ok := part[key]; ok && !t.stale(last, now) {
			t.put(key, now.Unix(), now)
			return true
		}
	}
	return false
}

func (t *dialogTable) forget(key dialogKey) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.remove(key)
}

func (t *dialogTable) parts() [3]map[dialogKey]int64 {
	return [...]map[dialogKey]int64{t.placed, t.newer, t.older}
}

func (t *dialogTable) stale(last int64, now time.Time) bool {
	return now.Sub(time.Unix(last, 0)) > t.idle
}

func (t *dialogTable) remove(key dialogKey) {
	for _, part := range t.parts() {
		delete(part, key)
	}
}

func (t *dialogTable) put(key dialogKey, last int64, now time.Time) {
	if t.placed == nil {
		t.placed, t.newer = map[dialogKey]int64{}, map[dialogKey]int64{}
	}
	t.remove(key)
	if len(t.placed) >= t.max && now.Sub(t.swept).Abs() > time.Minute {
		t.swept = now
		maps.DeleteFunc(t.placed, func(_ dialogKey, last int64) bool { return t.stale(last, now) })
	}
	if len(t.placed) < t.max {
		t.placed[key] = last
		return
	}
	if len(t.newer) >= max(1, t.max/4) {
		t.newer, t.older = map[dialogKey]int64{}, t.newer
	}
	t.newer[key] = last
}

// savedDialogs is the stored form of a table.
type savedDialogs struct {
	Version int           `json:"version"`
	Dialogs []savedDialog `json:"dialogs"`
}

type savedDialog struct {
	Key  string `json:"key"`
	Last int64  `json:"last"`
}

// MarshalJSON writes the table, to be read after a restart. It holds digests and times, and no
// number or Call-ID.
func (d *Dialogs) MarshalJSON() ([]byte, error) {
	return json.Marshal(savedDialogs{Version: 1, Dialogs: d.table.snapshot()})
}

// snapshot lists first those that have a place, so that they get it again.
func (t *dialogTable) snapshot() []savedDialog {
	t.mu.Lock()
	defer t.mu.Unlock()
	saved := []savedDialog{}
	for _, part := range t.parts() {
		for key, last := range part {
			saved = append(saved, savedDialog{hex.EncodeToString(key[:]), last})
		}
	}
	return saved
}

// UnmarshalJSON adds the dialogs that [Dialogs.MarshalJSON] wrote. After an error it has added none.
func (d *Dialogs) UnmarshalJSON(data []byte) error {
	if d.next == nil {
		return errors.New("sipmsg: saved dialogs need a value from TrackDialogs or NewDialogs to go into")
	}
	var saved savedDialogs
	if err := json.Unmarshal(data, &saved); err != nil {
		return malformed("saved dialogs", "%v", err)
	}
	if saved.Version != 1 {
		return fmt.Errorf("sipmsg: saved dialogs of version %d: %w", saved.Version, errors.ErrUnsupported)
	}
	keys := make([]dialogKey, len(saved.Dialogs))
	for i, dialog := range saved.Dialogs {
		key, err := hex.DecodeString(dialog.Key)
		if err != nil || len(key) != len(keys[i]) {
			return malformed("saved dialogs", "the key %.64q is not 32 hexadecimal digits", dialog.Key)
		}
		keys[i] = dialogKey(key)
	}
	t, now := &d.table, d.table.now()
	t.mu.Lock()
	defer t.mu.Unlock()
	for i, key := range keys {
		if last := saved.Dialogs[i].Last; !t.stale(last, now) {
			t.put(key, last, now)
		}
	}
	return nil
}
