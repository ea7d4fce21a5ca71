// Package statedir keeps the keys that the example servers make on their first start.
//
// The folder holds ca.pem, a development CA that clients can trust, and secrets of mode 0600:
// ca-key.pem, tls.pem for 127.0.0.1, ::1 and localhost, signer.pem for cards, and seal-keys.txt.
// Several processes may start on one folder at once, and all end up with the same keys.
package statedir

import (
	"crypto/ecdsa"
	"crypto/tls"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/sipguard/sipguard/internal/pki/devca"
	"github.com/sipguard/sipguard/internal/storage/atomicfile"
	"github.com/sipguard/sipguard/sipmsg/seal"
)

// A Dir is an open state folder.
type Dir struct {
	path string
	ca   devca.Pair
}

// Open makes the folder and its CA, unless they are there.
func Open(path string) (*Dir, error) {
	if err := os.MkdirAll(path, 0o700); err != nil {
		return nil, err
	}
	d := &Dir{path: path}
	root, err := d.pair("ca-key.pem", func() (devca.Pair, error) {
		now := time.Now()
		return devca.NewRoot("sipguard development CA", now.AddDate(0, 0, -1), now.AddDate(20, 0, 0))
	})
	if err != nil {
		return nil, err
	}
	key, ok := root.PrivateKey.(*ecdsa.PrivateKey)
	if !ok {
		return nil, fmt.Errorf("%s: the key is a %T, not an ECDSA key", d.Path("ca-key.pem"), root.PrivateKey)
	}
	d.ca = devca.Pair{Cert: root.Leaf, Key: key}
	if _, err := d.file("ca.pem", 0o644, func() ([]byte, error) { return devca.CertsPEM(root.Leaf), nil }); err != nil {
		return nil, err
	}
	return d, nil
}

// Path returns the path of a file in the folder.
func (d *Dir) Path(name string) string {
	return filepath.Join(d.path, name)
}

// TLS returns the certificate for a server on this machine.
func (d *Dir) TLS() (tls.Certificate, error) {
	return d.Certificate("tls.pem", "localhost", "127.0.0.1", "::1")
}

// Signer returns the key and the certificate that sign cards.
func (d *Dir) Signer() (tls.Certificate, error) {
	return d.Certificate("signer.pem")
}

// LoadKeyring gives ring the keys in seal-keys.txt. If there is no such file, it stores ring's own.
func (d *Dir) LoadKeyring(ring *seal.Keyring) error {
	const name = "seal-keys.txt"
	if _, err := d.Secret(name, func() ([]byte, error) { return ring.Export(), nil }); err != nil {
		return err
	}
	return ring.Reload(d.Path(name))
}

// Certificate returns the key and the certificate in the named file. If there is no such file, the
// CA issues one for the names.
func (d *Dir) Certificate(file string, names ...string) (tls.Certificate, error) {
	return d.pair(file, func() (devca.Pair, error) { return d.ca.Issue(d.ca.Leaf(names...)) })
}

// pair keeps a key and its certificate in one file, so that no crash can part them.
func (d *Dir) pair(name string, issue func() (devca.Pair, error)) (tls.Certificate, error) {
	data, err := d.Secret(name, func() ([]byte, error) {
		pair, err := issue()
		if err != nil {
			return nil, err
		}
		key, err := devca.KeyPEM(pair.Key)
		return append(devca.CertsPEM(pair.Cert), key...), err
	})
	if err != nil {
		return tls.Certificate{}, err
	}
	return keyPair(d.Path(name), data, data)
}

// Secret returns the content of a file. If there is no such file, it stores what create returns.
func (d *Dir) Secret(name string, create func() ([]byte, error)) ([]byte, error) {
	return d.file(name, 0o600, create)
}

func (d *Dir) file(name string, mode fs.FileMode, create func() ([]byte, error)) ([]byte, error) {
	path := d.Path(name)
	data, err := os.ReadFile(path)
	if !errors.Is(err, fs.ErrNotExist) {
		return data, err
	}
	if data, err = create(); err != nil {
		return nil, err
	}
	if err := atomicfile.Create(path, data, mode); err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, err
	}
	return os.ReadFile(path)
}
