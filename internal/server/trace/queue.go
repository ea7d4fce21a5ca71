package trace

// How much may wait behind a message whose end has not come.
const (
	maxWaiting      = 8192
	maxWaitingBytes = 16 << 20
)

// A queue gives out messages in the order in which they began, though they may end in another.
type queue struct {
	found func(Message) error
	err   error // the first from found

	slots []*slot
	bytes int
}

// A slot keeps a message's place until it is whole.
type slot struct {
	Message
	done bool
	late bool // it has lost its place, and is given out when it is done
}

func (q *queue) begin(at Place) *slot {
	s := &slot{Message: Message{Place: at}}
	q.slots = append(q.slots, s)
	q.release()
	return s
}

// finish takes the message's text, and why it is not whole, if it is not.
func (q *queue) finish(s *slot, text, cut string) {
	if s.Text, s.Cut, s.done = text, cut, true; cut != "" {
		s.Text = salvage(text)
	}
	if s.late {
		q.give(s)
		return
	}
	q.bytes += len(s.Text)
	q.release()
}

func (q *queue) release() {
	for len(q.slots) > 0 && (q.slots[0].done || len(q.slots) > maxWaiting || q.bytes > maxWaitingBytes) {
		s := q.slots[0]
		q.slots[0], q.slots = nil, q.slots[1:]
		if s.late = !s.done; s.done {
			q.bytes -= len(s.Text)
			q.give(s)
		}
	}
}

func (q *queue) give(s *slot) {
	if q.err == nil {
		q.err = q.found(s.Message)
	}
}
