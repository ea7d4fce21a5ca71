package main

import (
	"fmt"
	"strings"
	"sync"

	"github.com/sipguard/sipguard/sipmsg"
)

// A wire tells who sent the messages that the parties receive. Source ports do not, since a client
// may use any: a request's sender is in its Via, and a response comes from whoever got the request.
type wire struct {
	mu        sync.Mutex
	byAddr    map[string]string
	receivers map[string]string // by the branch of the top Via
	seen      map[string]bool
}

func (w *wire) register(name, addr string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.byAddr == nil {
		w.byAddr, w.receivers, w.seen = map[string]string{}, map[string]string{}, map[string]bool{}
	}
	w.byAddr[addr] = name
}

// received returns the arrow for a message. There is none for an ACK, a 100 or a retransmission.
func (w *wire) received(receiver string, data []byte) (from, label string, ok bool) {
	head, _, _ := strings.Cut(string(data), "\r\n\r\n")
	m, err := sipmsg.Parse([]byte(strings.Replace(head, "\nContent-Length:", "\nBody-Length:", 1) + "\r\n\r\n"))
	if err != nil || len(m.Values("Via")) == 0 {
		return "", "", false
	}
	sentBy, params, _ := sipmsg.CutParams(sipmsg.Items(m, "Via")[0])
	branch, _ := params.Get("branch")

	w.mu.Lock()
	defer w.mu.Unlock()
	switch m := m.(type) {
	case sipmsg.Request:
		w.receivers[branch] = receiver
		from, label = w.byAddr[sentBy[strings.LastIndexByte(sentBy, ' ')+1:]], m.Method()
	case sipmsg.Response:
		from, label = w.receivers[branch], fmt.Sprintf("%d %s", m.Code(), m.Reason())
	}
	if label == "ACK" || strings.HasPrefix(label, "100 ") || w.seen[branch+label] {
		return "", "", false
	}
	w.seen[branch+label] = true
	return from, label + noteworthy(m), from != ""
}

// noteworthy names the headers that belong to a defence.
func noteworthy(m sipmsg.Message) (names string) {
	for _, name := range []string{"Feature-Caps", "Call-Info", "Captcha", "Permission-Missing", "Trigger-Consent", "ViPR-Ticket"} {
		if len(m.Values(name)) > 0 {
			names += " + " + name
		}
	}
	return names
}
