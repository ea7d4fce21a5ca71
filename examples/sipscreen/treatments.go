package main

import (
	"context"
	"math/rand/v2"
	"time"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/captcha/puzzle"
	"github.com/sipguard/sipguard/captcha/redisstore"
	"github.com/sipguard/sipguard/internal/server/reload"
	"github.com/sipguard/sipguard/sipmsg"
)

// setUpTreatments says what becomes of the callers whom no list names, and of those with a high score.
func (s *screen) setUpTreatments() error {
	treatments := map[string]sipmsg.Treatment{"reject": s.rejection(), "label": s.scoring.label, "divert": s.scoring.divert}
	if s.uses("challenge") || s.usesVoice() {
		challenger, err := s.setUpChallenger()
		if err != nil {
			return err
		}
		if treatments["challenge"] = challenger; s.usesVoice() {
			if treatments["voice"], err = s.voiceTest(challenger); err != nil {
				return err
			}
		}
	}
	s.policy.Label, s.policy.Strangers = s.scoring.label, treatments[s.unknown]
	switch s.unknown {
	case "label":
		s.policy.StrangerSeverity = sipguard.SeverityLabel
	case "reject":
		s.policy.StrangerSeverity = sipguard.SeverityBlock
	case "divert", "challenge", "voice":
		s.policy.Challenge = s.policy.Strangers
	}
	// With no Challenge a suspect gets the label: a telephone cannot answer a 419, so no test is a default.
	if s.analytics && s.suspect != "" && s.suspect != "label" {
		s.policy.Challenge = treatments[s.suspect]
	}
	return nil
}

func (s *screen) setUpChallenger() (*captcha.Challenger, error) {
	config := captcha.Config{Keys: s.keys, Trust: s.trusted, Reject: s.rejection(), Logger: s.logger}
	if s.analytics {
		config.Learner = s.scoring.engine
	}
	if s.redis != "" {
		store, err := redisstore.Open(s.redis, redisstore.Config{})
		if err != nil {
			return nil, inFlag("-redis", err)
		}
		config.Store, s.meters.ready = store, store.Ping
		s.closers = append(s.closers, store.Close)
		s.group.Go(func() error {
			ctx, cancel := context.WithTimeout(s.ctx, 5*time.Second)
			defer cancel()
			if err := store.Ping(ctx); err != nil && s.ctx.Err() == nil {
				s.logger.Warn("Redis is not fit for challenges", "error", err)
			}
			return nil
		})
	}
	return s.challenger(config)
}

func (s *screen) challenger(config captcha.Config) (*captcha.Challenger, error) {
	puzzles := puzzle.Default()
	if s.questions != "" {
		latest, err := reload.Value(&s.files, "-questions", func() (captcha.Generator, error) { return puzzle.LoadQuestions(s.questions) })
		if err != nil {
			return nil, err
		}
		puzzles = []captcha.Generator{func(random *rand.Rand) captcha.Puzzle { return latest()(random) }}
	}
	challenger, err := captcha.New(s.baseURL+"/captcha", puzzles, config)
	if err != nil {
		return nil, err
	}
	s.pages.Handle("/captcha/", challenger)
	return challenger, nil
}
