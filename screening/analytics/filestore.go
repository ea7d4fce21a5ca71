package analytics

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"sync"

	"github.com/sipguard/sipguard/internal/storage/atomicfile"
)

// The file is this line, the checkpoint's position, the checkpoint in a frame, and each record in a
// frame. A frame is a length, a CRC-32 and the data.
const (
	fileMagic  = "sipguard log 1\n"
	fileHeader = len(fileMagic) + 8
	frameSize  = 4 + 4
)

type fileStore struct {
	path string

	mu   sync.Mutex
	base uint64  // the checkpoint's position
	ends []int64 // where the checkpoint ends, and then each record
}

// NewFileStore returns a [Store] in one file, for one process. The file is made with the first record,
// for its owner alone. A record is on the disk when Append returns, and one that a crash cut short is
// left out.
func NewFileStore(path string) Store {
	return &fileStore{path: path}
}

// Append adds a record.
func (s *fileStore) Append(_ context.Context, record []byte) error {
	add := func(f *os.File) error {
		end := s.ends[len(s.ends)-1]
		_, err := f.WriteAt(appendFrame(nil, record), end)
		return errors.Join(err, f.Truncate(end+frameSize+int64(len(record))), f.Sync())
	}
	err := s.with(add)
	if errors.Is(err, fs.ErrNotExist) {
		if err = atomicfile.Create(s.path, fileStart(0, nil), 0o600); err == nil || errors.Is(err, fs.ErrExist) {
			err = s.with(add)
		}
	}
	return err
}

// Read returns the records after a position.
func (s *fileStore) Read(_ context.Context, after uint64) (Page, error) {
	const pageSize = 4 << 20
	var page Page
	err := s.with(func(f *os.File) (err error) {
		if after < s.base {
			if page.State, err = readFrame(f, int64(fileHeader), s.ends[0]); err != nil {
				return err
			}
		}
		page.Position = min(max(after, s.base), s.end())
		for size := 0; page.Position < s.end() && size < pageSize; page.Position++ {
			record, err := readFrame(f, s.ends[page.Position-s.base], s.ends[page.Position-s.base+1])
			if err != nil {
				return err
			}
			page.Records, size = append(page.Records, record), size+len(record)
		}
		return nil
	})
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return Page{}, err
	}
	return page, nil
}

// Checkpoint writes the file anew.
func (s *fileStore) Checkpoint(_ context.Context, at uint64, state []byte) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	var data []byte
	err := s.open(func(f *os.File) error {
		if at <= s.base || at > s.end() {
			return nil
		}
		from := s.ends[at-s.base]
		tail, err := io.ReadAll(io.NewSectionReader(f, from, s.ends[len(s.ends)-1]-from))
		data = append(fileStart(at, state), tail...)
		return err
	})
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil || data == nil:
		return err
	}
	return atomicfile.Write(s.path, data, 0o600)
}

func (s *fileStore) end() uint64 { return s.base + uint64(len(s.ends)) - 1 }

func (s *fileStore) with(use func(*os.File) error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.open(use)
}

func (s *fileStore) open(use func(*os.File) error) error {
	f, err := os.OpenFile(s.path, os.O_RDWR, 0)
	if err != nil {
		s.ends = nil
		return err
	}
	if err = s.index(f); err == nil {
		err = use(f)
	}
	if err = errors.Join(err, f.Close()); err != nil {
		return fmt.Errorf("%s: %w", s.path, err)
	}
	return nil
}

// index finds the frames that have come since it last ran.
func (s *fileStore) index(f *os.File) error {
	info, err := f.Stat()
	if err != nil {
		return err
	}
	header := make([]byte, fileHeader)
	if _, err := f.ReadAt(header, 0); err != nil || string(header[:len(fileMagic)]) != fileMagic {
		return fmt.Errorf("%w; move it away to start afresh", errVersion)
	}
	base := binary.LittleEndian.Uint64(header[len(fileMagic):])
	if len(s.ends) == 0 || base != s.base || s.ends[len(s.ends)-1] > info.Size() {
		state, err := readFrame(f, int64(fileHeader), info.Size())
		if err != nil {
			return fmt.Errorf("its checkpoint: %w; move the file away to start afresh", err)
		}
		s.base, s.ends = base, []int64{int64(fileHeader + frameSize + len(state))}
	}
	for {
		end := s.ends[len(s.ends)-1]
		record, err := readFrame(f, end, info.Size())
		if errors.Is(err, errDamaged) {
			return nil
		} else if err != nil {
			return err
		}
		s.ends = append(s.ends, end+frameSize+int64(len(record)))
	}
}

func fileStart(at uint64, state []byte) []byte {
	return appendFrame(binary.LittleEndian.AppendUint64([]byte(fileMagic), at), state)
}

// checksum is never 0 for no data, so that the zeros that a crash can leave are no frame.
func checksum(data []byte) uint32 { return ^crc32.ChecksumIEEE(data) }

func appendFrame(buf, data []byte) []byte {
	buf = binary.LittleEndian.AppendUint32(buf, uint32(len(data)))
	return append(binary.LittleEndian.AppendUint32(buf, checksum(data)), data...)
}

func readFrame(f *os.File, from, limit int64) ([]byte, error) {
	var head [frameSize]byte
	if from+frameSize > limit {
		return nil, errDamaged
	}
	if _, err := f.ReadAt(head[:], from); err != nil {
		return nil, err
	}
	size := int64(binary.LittleEndian.Uint32(head[:]))
	if from+frameSize+size > limit {
		return nil, errDamaged
	}
	data := make([]byte, size)
	if _, err := f.ReadAt(data, from+frameSize); err != nil {
		return nil, err
	}
	if checksum(data) != binary.LittleEndian.Uint32(head[4:]) {
		return nil, errDamaged
	}
	return data, nil
}
