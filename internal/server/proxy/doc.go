// Package proxy is the record-routing SIP proxy of the example programs (RFC 3261, Section 16). It
// forwards bytes on UDP, TCP and TLS: it changes Via, Route, Record-Route, Max-Forwards and what a
// filter edits, and sends every other line on as it came, in the order in which it came.
//
//	socket -> filter -+- refused:        answered from the bytes
//	                  +- passed:         forwarded to a next hop
//	                  +- has a Flow:     forwarded to the program's own user agent, on a [Loopback]
//
// Nothing that a stranger writes chooses where a new request goes. A request inside a dialog goes to
// that dialog's other side, which a sealed token in the Record-Route names, so a restart loses no
// call; the few whose ends ignore that header are noted in a file. Only a request that awaits its
// final response has a record, and without one its CANCEL and its responses still get through.
//
// All state is under the lock of one [intake.Gate], and nothing waits while holding it.
package proxy
