package main

import (
	"math/rand/v2"
	"sync/atomic"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/captcha/puzzle"
	"github.com/sipguard/sipguard/captcha/redisstore"
	"github.com/sipguard/sipguard/sipmsg"
)

// setUpTreatments says what becomes of the callers whom no list names.
func (s *screen) setUpTreatments() (err error) {
	s.policy.Strangers, err = s.strangers(s.rejection())
	return err
}

func (s *screen) strangers(reject sipmsg.Treatment) (sipmsg.Treatment, error) {
	switch s.unknown {
	case "pass":
		return nil, nil
	case "reject":
		return reject, nil
	case "label":
		return s.scoring.label, nil
	case "divert":
		return s.scoring.divert, nil
	}
	config := captcha.Config{Keys: s.keys, Trust: s.trusted, Reject: reject, Logger: s.logger}
	if s.redis != "" {
		store, err := redisstore.Open(s.redis, redisstore.Config{})
		if err != nil {
			return nil, inFlag("-redis", err)
		}
		config.Store, s.meters.ready = store, store.Ping
		s.closers = append(s.closers, store.Close)
	}
	challenger, err := s.challenger(config)
	if err != nil {
		return nil, err
	}
	if s.unknown == "voice" {
		return s.voiceTest(challenger)
	}
	return challenger, nil
}

func (s *screen) challenger(config captcha.Config) (*captcha.Challenger, error) {
	puzzles := puzzle.Default()
	if s.questions != "" {
		var current atomic.Pointer[captcha.Generator]
		if err := s.loadAndWatch("-questions", storing(&current, s.loadQuestions)); err != nil {
			return nil, err
		}
		puzzles = []captcha.Generator{func(random *rand.Rand) captcha.Puzzle { return (*current.Load())(random) }}
	}
	challenger, err := captcha.New(s.baseURL+"/captcha", puzzles, config)
	if err != nil {
		return nil, err
	}
	s.pages.Handle("/captcha/", challenger)
	return challenger, nil
}

func (s *screen) loadQuestions() (*captcha.Generator, error) {
	questions, err := puzzle.LoadQuestions(s.questions)
	return &questions, err
}
