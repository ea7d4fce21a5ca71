package fetch

import (
	"context"
	"fmt"
	"io"
	"os"
	"strings"
	"sync/atomic"
	"time"
)

const (
	maxCRLBytes = 64 << 20
	crlTimeout  = 30 * time.Second
	crlRetry    = time.Minute
	filePoll    = 2 * time.Second
)

// A location is a file or a URL that holds CRLs.
type location struct {
	name  string
	isURL bool

	held    atomic.Pointer[crl] // empty until it has been read
	failing atomic.Bool

	// Revocations.refreshing guards the rest.
	tried     time.Time
	version   fileVersion
	complaint string // the last one logged, which is not repeated each minute
}

type fileVersion struct{ size, modified int64 }

func newLocation(name string) (*location, error) {
	l := &location{name: name, isURL: strings.Contains(name, "://")}
	if _, err := parseTarget(name); l.isURL && err != nil {
		return nil, atURL(name, err)
	}
	l.held.Store(new(crl))
	return l, nil
}

func (l *location) versionOnDisk() fileVersion {
	if l.isURL {
		return fileVersion{}
	}
	info, err := os.Stat(l.name)
	if err != nil {
		return fileVersion{}
	}
	return fileVersion{info.Size(), info.ModTime().UnixNano()}
}

func (r *Revocations) isDue(l *location) bool {
	r.refreshing.Lock()
	defer r.refreshing.Unlock()
	now, wait := r.config.Now(), r.config.Interval
	if l.failing.Load() || l.held.Load().staleAt(now) {
		wait = min(wait, crlRetry)
	}
	return now.Sub(l.tried).Abs() >= wait || l.version != l.versionOnDisk()
}

func (r *Revocations) refresh(ctx context.Context, l *location) error {
	r.refreshing.Lock()
	defer r.refreshing.Unlock()
	l.tried, l.version = r.config.Now(), l.versionOnDisk()
	log, old := r.config.Logger.With("crl", l.name), l.held.Load()
	fresh, err := r.load(ctx, l)
	// A cache on the way that serves an older list must not bring a revoked certificate back.
	if err == nil && l.isURL && fresh.thisUpdate.Before(old.thisUpdate) {
		err = fmt.Errorf("fetch: the CRL of %s is older than the one in use", fresh.thisUpdate.Format(time.RFC3339))
	}
	complaint := ""
	switch l.failing.Store(err != nil); {
	case err != nil:
		err, fresh = fmt.Errorf("%w (in %s)", err, l.name), old
		complaint = fmt.Sprint(err, old.staleAt(l.tried))
	case fresh.staleAt(l.tried):
		complaint = fresh.nextUpdate.String()
	}
	if l.held.Store(fresh); !fresh.thisUpdate.Equal(old.thisUpdate) || fresh.entries != old.entries {
		log.Info("read a revocation list", "revoked", fresh.entries, "issued", fresh.thisUpdate)
	}
	if complaint != l.complaint && ctx.Err() == nil {
		if l.complaint = complaint; err != nil {
			log.Error("cannot refresh a revocation list; calls go on", "error", err)
		}
		if fresh.staleAt(l.tried) {
			log.Warn("a revocation list is stale; calls go on", "next_update", fresh.nextUpdate)
		}
	}
	return err
}

func (r *Revocations) load(ctx context.Context, l *location) (*crl, error) {
	ctx, cancel := context.WithTimeout(ctx, crlTimeout)
	defer cancel()
	data, err := l.read(ctx, r.config.Source)
	if err != nil {
		return nil, err
	}
	lists, enclosed, err := parseCRLs(data)
	if err != nil {
		return nil, err
	}
	trusted, err := r.loadSigners()
	if err != nil {
		return nil, err
	}
	c := &crl{issuers: map[string][]string{}}
	for _, list := range lists {
		if err := r.verifyCRL(ctx, list, trusted, enclosed); err != nil {
			return nil, err
		}
		if err := c.add(list); err != nil {
			return nil, err
		}
	}
	return c, nil
}

func (l *location) read(ctx context.Context, source Source) ([]byte, error) {
	if l.isURL {
		doc, err := source.Get(ctx, l.name, maxCRLBytes)
		return doc.Body, err
	}
	file, err := os.Open(l.name)
	if err != nil {
		return nil, fmt.Errorf("fetch: %w", err)
	}
	defer func() { _ = file.Close() }()
	data, err := io.ReadAll(io.LimitReader(file, maxCRLBytes+1))
	if len(data) > maxCRLBytes {
		return nil, tooLarge("CRL", maxCRLBytes, "bytes")
	}
	return data, err
}
