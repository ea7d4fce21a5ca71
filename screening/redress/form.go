package redress

import (
	_ "embed"
	"errors"
	"html/template"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/sipguard/sipguard/jwscard"
)

const (
	// maxFormBytes holds the longest message with every byte escaped.
	maxFormBytes = 32 << 10

	maxSources = 50_000
)

//go:embed form.html
var formContent string

var formTemplate = template.Must(template.New("form").Parse(formContent))

// formData holds nothing about the call, since whoever has the link may be the spammer. Email and
// Message are only ever what this visitor has just typed.
type formData struct {
	State          State
	Until          time.Time
	Ended          bool
	Problem        string
	Email, Message string
	MaxEmail       int
	MaxMessage     int
}

// Section implements [jwscard.Appeals]: it shows the form or the appeal's state, and takes a POST
// with "email" and "message". A link that someone made up, whose record is zero, meets the same
// checks and gets the same answers, and nothing is stored for it.
func (d *Desk) Section(header http.Header, r *http.Request, record jwscard.Record) (template.HTML, int) {
	data, status := formData{MaxEmail: maxEmailBytes, MaxMessage: maxMessageRunes}, http.StatusOK
	if r.Method == http.MethodPost {
		status = d.take(header, r, record, &data)
	} else if appeal, err := d.find(r, record); err == nil {
		// If the store is down the form is shown instead, and posting it twice does no harm.
		d.show(appeal, &data)
	}
	var section strings.Builder
	if err := formTemplate.Execute(&section, data); err != nil {
		return "", http.StatusInternalServerError
	}
	return template.HTML(section.String()), status
}

func (d *Desk) show(appeal Appeal, data *formData) {
	data.State, data.Until, data.Ended = appeal.State, appeal.Until, !d.now().Before(appeal.Until)
}

func (d *Desk) take(header http.Header, r *http.Request, record jwscard.Record, data *formData) (status int) {
	if status, data.Problem = readForm(r); status != http.StatusOK {
		return status
	}
	var err error
	if data.Email, data.Message, err = readPlea(r.PostForm.Get("email"), r.PostForm.Get("message")); err != nil {
		data.Problem = err.Error()
		return http.StatusBadRequest
	}
	if wait := d.spend(r); wait > 0 {
		header.Set("Retry-After", strconv.Itoa(int(wait.Seconds())+1))
		data.Problem = "Too many appeals have come from your network. Try again in an hour."
		return http.StatusTooManyRequests
	}
	var appeal Appeal
	if record.Reference != "" {
		appeal, err = d.File(r.Context(), record, data.Email, data.Message)
	} else {
		appeal, err = d.fileGuess(r.Context(), guessID(r))
	}
	if err != nil {
		if r.Context().Err() == nil && record.Reference != "" {
			d.lost.Add(1)
			d.config.Logger.ErrorContext(r.Context(), "appeal not stored", "error", err)
		}
		header.Set("Retry-After", "60")
		data.Problem = "We could not save your appeal just now. Try again in a few minutes."
		return http.StatusServiceUnavailable
	}
	d.show(appeal, data)
	return http.StatusOK
}

func readForm(r *http.Request) (status int, problem string) {
	r.Body = http.MaxBytesReader(nil, r.Body, maxFormBytes)
	err := r.ParseForm()
	if err == nil {
		err = r.ParseMultipartForm(maxFormBytes)
	}
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return http.StatusRequestEntityTooLarge, "That is too long. The message may have up to " + strconv.Itoa(maxMessageRunes) + " characters."
	}
	if err != nil && !errors.Is(err, http.ErrNotMultipart) {
		return http.StatusBadRequest, "We could not read the form. Please fill it in again."
	}
	return http.StatusOK, ""
}

// spend counts a form against its source, and returns how long the source must wait if it was one too many.
func (d *Desk) spend(r *http.Request) time.Duration {
	source, now := d.config.Source(r), d.now()
	d.postsMu.Lock()
	defer d.postsMu.Unlock()
	if d.posts.Count(source, now, time.Hour) <= d.config.MaxPerHour {
		return 0
	}
	_, end := d.posts.Get(source, now)
	return end.Sub(now)
}
