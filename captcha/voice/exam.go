package voice

import (
	"context"
	"crypto/rand"
	"errors"
	"math/big"
	"sync"
	"time"

	"github.com/sipguard/sipguard/internal/adapter/prompt"
	"github.com/sipguard/sipguard/sipmsg"
)

// An exam is one caller's test.
type exam struct {
	*Tester
	Event
	call       sipmsg.Call
	media      sipmsg.Media
	video      bool
	sheet      *sheet // nil unless the caller was referred to a page
	record     record
	remembered bool
	leaveLine  func()
}

// take runs the test and records its result, even if the caller hangs up to escape that.
func (e *exam) take(ctx context.Context) (err error) {
	if call, ok := e.call.(sipmsg.VideoCall); ok {
		e.media, e.video, err = call.AnswerWithVideo(ctx)
	} else {
		e.media, err = e.call.Answer(ctx)
	}
	if err != nil {
		return err
	}
	err = e.askAll(ctx)
	if e.Result != NoAnswer {
		e.record.learn(sipmsg.Ending{ChallengePassed: e.Result == Passed, ChallengeFailed: e.Result == Failed})
	}

	var fault error
	switch ctx := context.WithoutCancel(ctx); e.Result {
	case Passed:
		// This does not wait for the transfer to fail: carriers also accept a REFER and then drop
		// the cookie, or the call.
		fault = e.gate.Remember(ctx, e.call.Request(), e.Caller)
		e.remembered = fault == nil && !e.Caller.Identity.IsAnonymous()
	case Failed:
		fault = e.gate.Fail(ctx, e.call.Request(), e.Caller)
	}
	if fault != nil {
		e.config.Logger.ErrorContext(ctx, "voice test not recorded", "error", fault)
	}
	return err
}

func (e *exam) askAll(ctx context.Context) error {
	defer e.offerPage(ctx)()
	var remark prompt.Prompt
	for try := 1; ; try++ {
		digits, err := randomDigits(e.config.Digits)
		if err != nil {
			return err
		}
		e.sheet.show(view{Remark: remark.Text, Ask: e.script.ask.Text, Digits: digits})
		entered, err := e.ask(ctx, digits)
		remark = e.script.silent
		switch {
		case entered == digits:
			e.Result = Passed
			return nil
		case entered != "" && (err == nil || len(entered) == len(digits)):
			e.Result, remark = Failed, e.script.wrong
		}
		if err != nil || try == e.config.Tries {
			return err
		}
		if err := e.sayIgnoringKeys(ctx, remark); err != nil {
			return err
		}
	}
}

// ask returns the digits that come during the question and after it. The question goes on until the
// last digit has come, since people press each one as they hear it.
func (e *exam) ask(ctx context.Context, digits string) (entered string, err error) {
	errPaused := errors.New("the caller paused")
	ctx, stop := context.WithCancelCause(ctx)
	var speaking sync.WaitGroup
	defer speaking.Wait()
	defer stop(nil)

	if e.video {
		// If it fails, the caller still has the other media.
		speaking.Go(func() { _ = e.call.(sipmsg.VideoCall).ShowDigits(ctx, digits) })
	}
	typed := make(chan string, 1)
	if e.sheet != nil {
		speaking.Go(func() {
			select {
			case text := <-e.sheet.entered:
				typed <- text
				stop(nil)
			case <-ctx.Done():
			}
		})
	}

	pressed := make(chan struct{}, 1)
	speaking.Go(func() {
		if err := e.say(ctx, e.script.question(digits)); err != nil {
			stop(err)
		}
		for ctx.Err() == nil {
			select {
			case <-pressed:
			case <-time.After(e.config.wait(e.media.Text || e.video || e.sheet != nil)):
				stop(errPaused)
			case <-ctx.Done():
			}
		}
	})

	for len(entered) < e.config.Digits {
		switch key, err := e.call.ReadKey(ctx); {
		case len(typed) > 0:
			return <-typed, nil
		case err != nil && context.Cause(ctx) == errPaused:
			return entered, nil
		case errors.Is(err, context.Canceled):
			return entered, context.Cause(ctx)
		case err != nil:
			return entered, err
		case key == '\b' && entered != "":
			entered = entered[:len(entered)-1]
		case '0' <= key && key <= '9':
			entered += string(key)
			select {
			case pressed <- struct{}{}:
			default:
			}
		}
	}
	return entered, nil
}

// sayIgnoringKeys keeps the surplus digits of one try from spoiling the next.
func (e *exam) sayIgnoringKeys(ctx context.Context, remark prompt.Prompt) error {
	listening, stop := context.WithCancel(ctx)
	var reader sync.WaitGroup
	defer reader.Wait()
	defer stop()
	reader.Go(func() {
		for {
			if _, err := e.call.ReadKey(listening); err != nil {
				return
			}
		}
	})
	return e.say(ctx, remark)
}

func (e *exam) say(ctx context.Context, p prompt.Prompt) error {
	return p.Deliver(ctx, e.call, e.media)
}

func randomDigits(count int) (string, error) {
	digits := make([]byte, count)
	for i := range digits {
		n, err := rand.Int(rand.Reader, big.NewInt(10))
		if err != nil {
			return "", err
		}
		digits[i] = '0' + byte(n.Int64())
	}
	return string(digits), nil
}
