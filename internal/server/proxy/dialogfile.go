package proxy

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"time"

	"github.com/sipguard/sipguard/internal/storage/atomicfile"
	"github.com/sipguard/sipguard/sipmsg/seal"
)

// The file is its heading and then sealed notes, one a line. A dialog's last note counts.
const (
	fileHeading = "sipguard-dialogs 1\n"
	notePurpose = "proxy dialog note"

	// The file is written anew when it has grown by its own size and this much.
	fileSlack = 1 << 20
)

// A dialogFile holds the dialogs that no token can bring back after a restart.
type dialogFile struct {
	path string
	keys *seal.Keyring
	base int64 // its size when it was last written anew
}

// A note says how a dialog stands.
type note struct {
	dialog
	names   dialogNames
	ended   bool
	written time.Time
}

func (f *dialogFile) appendNote(buf []byte, n note) []byte {
	text := binary.AppendUvarint([]byte{flags(n.ended)}, uint64(n.written.Unix()))
	text = appendText(appendText(appendText(text, n.names.callID), n.names.callerTag), n.names.calleeTag)
	return append(f.keys.Seal(buf, notePurpose, n.pack(text)), '\n')
}

func (f *dialogFile) openNote(line string) (n note, ok bool) {
	text, err := f.keys.Open(nil, notePurpose, strings.TrimSpace(line))
	in := unpacker{rest: text}
	n.ended, n.written = in.number()&1 != 0, time.Unix(int64(in.number()), 0)
	n.names = dialogNames{string(in.bytes()), string(in.bytes()), string(in.bytes())}
	n.dialog, ok = unpackDialog(in.rest)
	return n, ok && err == nil && !in.short
}

// read returns the dialogs that are still up. It skips a line that a crash has cut, or whose key is gone.
func (f *dialogFile) read(now time.Time) (notes []note, err error) {
	data, err := os.ReadFile(f.path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	lines, ours := strings.CutPrefix(string(data), fileHeading)
	if err == nil && !ours {
		err = fmt.Errorf("%s does not begin with %q", f.path, fileHeading)
	}
	if err != nil {
		return nil, err
	}
	type pass struct {
		dialogNames
		outward bool
	}
	up := map[pass]note{}
	for line := range strings.Lines(lines) {
		n, ok := f.openNote(line)
		if key := (pass{n.names, n.outward}); ok && (n.ended || now.Sub(n.written) > dialogTimeout) {
			delete(up, key)
		} else if ok {
			up[key] = n
		}
	}
	for _, n := range up {
		notes = append(notes, n)
	}
	return notes[:min(len(notes), maxDialogs)], nil
}

// tidy leaves in the file only the dialogs that are still up, and returns them.
func (f *dialogFile) tidy() ([]note, error) {
	notes, unread := f.read(time.Now())
	if f.base = 0; len(notes) == 0 {
		if err := os.Remove(f.path); unread == nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		return nil, unread
	}
	data := []byte(fileHeading)
	for _, n := range notes {
		data = f.appendNote(data, n)
	}
	f.base = int64(len(data))
	return notes, atomicfile.Write(f.path, data, 0o600)
}

// add appends notes. It does not wait for the disk, so they outlive the process but maybe not the machine.
func (f *dialogFile) add(notes []note) error {
	file, err := os.OpenFile(f.path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	info, err := file.Stat()
	if err == nil {
		var data []byte
		if info.Size() == 0 {
			data = []byte(fileHeading)
		}
		for _, n := range notes {
			data = f.appendNote(data, n)
		}
		_, err = file.Write(data)
	}
	if err = errors.Join(err, file.Close()); err == nil && info.Size() > 2*f.base+fileSlack {
		_, err = f.tidy()
	}
	return err
}
