package main

import (
	"sync/atomic"

	"github.com/sipguard/sipguard/internal/server/statedir"
)

// A reloadable reads one flag's file. If that fails, what it read before stays in force.
type reloadable struct {
	flag string
	load func() error
}

// loadAndWatch calls load now, and again at each SIGHUP.
func (s *screen) loadAndWatch(flag string, load func() error) error {
	s.files = append(s.files, reloadable{flag, load})
	return inFlag(flag, load())
}

// storing returns a load function that keeps in current what read returns.
func storing[T any](current *atomic.Pointer[T], read func() (*T, error)) func() error {
	return func() error {
		value, err := read()
		if err == nil {
			current.Store(value)
		}
		return err
	}
}

func (s *screen) reload() {
	failures := 0
	for _, file := range s.files {
		if err := file.load(); err != nil {
			failures++
			s.logger.Error("reload failed, keeping the old content", "flag", file.flag, "error", err)
		}
	}
	s.meters.reloadFailures.Set(float64(failures))
	s.logger.Info("reloaded", "failures", failures)
}

var inFlag = statedir.InFlag
