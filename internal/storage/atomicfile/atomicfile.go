// Package atomicfile replaces a file so that a reader, or a restart after a
// crash, finds either all of the old content or all of the new.
package atomicfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
)

// Write replaces the file at path with data, and returns once both the content
// and the name are on disk. The file gets exactly the given mode, whatever the
// umask and the mode of the file it replaces. If path is a symbolic link to an
// existing file, that file is replaced and the link stays.
func Write(path string, data []byte, mode fs.FileMode) error {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	if err := place(path, data, mode, os.Rename); err != nil {
		return fmt.Errorf("writing %s: %w", path, err)
	}
	return nil
}

// Create is like [Write], but leaves an existing file alone and returns
// [fs.ErrExist]. Of several processes that create one path, one succeeds.
func Create(path string, data []byte, mode fs.FileMode) error {
	err := place(path, data, mode, func(draft, path string) error {
		if err := os.Link(draft, path); err != nil {
			return err
		}
		return os.Remove(draft)
	})
	if err != nil {
		return fmt.Errorf("creating %s: %w", path, err)
	}
	return nil
}

func place(path string, data []byte, mode fs.FileMode, move func(draft, path string) error) error {
	// A rename is atomic only within one file system, so the draft lies beside
	// its target. It starts with mode 0600, so a key is never open to others.
	dir := filepath.Dir(path)
	draft, err := os.CreateTemp(dir, ".draft-*")
	if err != nil {
		return err
	}
	err = errors.Join(fill(draft, data, mode), draft.Close())
	if err == nil {
		err = move(draft.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(draft.Name()))
	}
	return syncDir(dir)
}

func fill(f *os.File, data []byte, mode fs.FileMode) error {
	if _, err := f.Write(data); err != nil {
		return err
	}
	if err := f.Chmod(mode); err != nil {
		return err
	}
	return f.Sync()
}

// syncDir makes a rename in dir durable.
func syncDir(dir string) error {
	if runtime.GOOS == "windows" {
		return nil // Windows cannot sync a folder.
	}
	d, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(d.Sync(), d.Close())
}
