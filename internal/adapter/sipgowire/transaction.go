package sipgowire

import (
	"errors"
	"time"

	"github.com/emiago/sipgo/sip"
)

// Respond sends res, unless the transaction has ended or been cancelled. sipgo would take the
// response all the same, and retransmit it in place of its 487.
func Respond(tx sip.ServerTransaction, res *sip.Response) error {
	if err := tx.Err(); err != nil {
		return err
	}
	return tx.Respond(res)
}

// Cancelled reports whether sipgo has answered the INVITE with 487 because of a CANCEL.
func Cancelled(tx sip.ServerTransaction) bool {
	return errors.Is(tx.Err(), sip.ErrTransactionCanceled)
}

// AwaitAck takes the ACK of a refused INVITE.
//
// On a connection it waits, for 5 s at most. There sipgo forgets a transaction when the handler
// returns, and the ACK then looks like a new request, which it logs and answers with 405.
//
// On UDP sipgo keeps the transaction, but parks a goroutine for 5 s with each ACK that nobody takes.
// A new goroutine waits in place of the handler's, whose stack has grown and is better reused at once.
func AwaitAck(req *sip.Request, tx sip.ServerTransaction) {
	switch {
	case !req.IsInvite():
	case sip.IsReliable(req.Transport()):
		takeAck(tx, time.After(sip.T4))
	default:
		go takeAck(tx, nil)
	}
}

func takeAck(tx sip.ServerTransaction, timeout <-chan time.Time) {
	select {
	case <-tx.Acks():
	case <-tx.Done():
	case <-timeout:
	}
}

// Connection returns the socket that a transaction responds on, or nil if it will not say.
func Connection(tx sip.ServerTransaction) sip.Connection {
	if tx, ok := tx.(interface{ Connection() sip.Connection }); ok {
		return tx.Connection()
	}
	return nil
}

// ExcuseClose lets the sender close its connection before the transaction has ended, as many do
// right after their ACK. sipgo then sets the connection's count of users to zero. At the end of the
// transaction it would count below that and log a warning, for every such call.
func ExcuseClose(tx sip.ServerTransaction) {
	switch conn := Connection(tx).(type) {
	case *sip.TCPConnection, *sip.WSConnection:
		tx.OnTerminate(func(string, error) {
			if users := conn.Ref(0); users < 1 {
				conn.Ref(2 - users) // one would make it close the connection again, and log that
			}
		})
	}
}

// Clone returns a copy of req that can be edited while sipgo reads the original, as it does to
// send 100 and 487. sipgo's own copy is pinned to the destination of the original's Request-URI.
func Clone(req *sip.Request) *sip.Request {
	clone := req.Clone()
	clone.SetSource(req.MessageData.Source())
	clone.SetDestination(req.MessageData.Destination())
	return clone
}
