package sipguard

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
)

// Analytics is your own judgement of a call: a reputation service, say, or a model.
//
// It runs in a goroutine of its own, and should return when ctx ends. It cannot edit req, and once
// the Guard has stopped waiting, req has no headers and no body any more.
type Analytics func(ctx context.Context, req sipmsg.Request, caller sipmsg.Caller) (Advice, error)

// Advice is what [Analytics] makes of a call.
type Advice uint8

// The zero Advice leaves the caller a stranger.
const (
	NoAdvice Advice = iota
	Allow
	Block
)

// ErrAnalyticsBusy means that Config.MaxAnalytics calls of the analytics function were running.
var ErrAnalyticsBusy = errors.New("sipguard: MaxAnalytics calls are running already")

// An analyst keeps the user's function from holding up or bringing down the call path.
type analyst struct {
	analytics Analytics
	timeout   time.Duration
	running   chan struct{}
}

func newAnalyst(config Config) *analyst {
	return &analyst{
		analytics: config.Analytics,
		timeout:   cmp.Or(config.AnalyticsTimeout, 500*time.Millisecond),
		running:   make(chan struct{}, cmp.Or(config.MaxAnalytics, 1024)),
	}
}

type opinion struct {
	advice Advice
	err    error
}

func (a *analyst) ask(ctx context.Context, req sipmsg.Request, caller sipmsg.Caller) (Advice, error) {
	if a.analytics == nil {
		return NoAdvice, nil
	}
	select {
	case a.running <- struct{}{}:
		return a.await(ctx, req, caller)
	default:
		return NoAdvice, ErrAnalyticsBusy
	}
}

func (a *analyst) await(ctx context.Context, req sipmsg.Request, caller sipmsg.Caller) (Advice, error) {
	ctx, cancel := context.WithTimeout(ctx, a.timeout)
	defer cancel()
	loan := lend(req)
	defer loan.recall()

	opinions := make(chan opinion, 1)
	go a.run(ctx, loan, caller, opinions)
	select {
	case o := <-opinions:
		if o.err != nil {
			return NoAdvice, fmt.Errorf("sipguard: analytics: %w", o.err)
		}
		return o.advice, nil
	case <-ctx.Done():
		return NoAdvice, fmt.Errorf("sipguard: analytics: %w", ctx.Err())
	}
}

func (a *analyst) run(ctx context.Context, req sipmsg.Request, caller sipmsg.Caller, opinions chan<- opinion) {
	var o opinion
	defer func() {
		if cause := recover(); cause != nil {
			o.err = fmt.Errorf("panic: %v", cause)
		}
		<-a.running
		opinions <- o
	}()
	if o.advice, o.err = a.analytics(ctx, req, caller); o.err == nil && o.advice > Block {
		o.err = fmt.Errorf("advice %d is unknown", o.advice)
	}
}
