package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/pion/rtp"
	"github.com/pion/sdp/v3"
)

const eventsPayload = 101

// A handset is a caller with a keypad and a display for real-time text. It knows nothing of sip.608
// or of challenges.
type handset struct {
	*party
	stage       *stage
	server      *party
	audio, text *net.UDPConn
	requests    chan *sip.Request
	offers      chan *sip.Request // the INVITE that awaits its ACK
	unread      string
}

func newHandset(s *stage, caller, server *party) (*handset, error) {
	loopback := &net.UDPAddr{IP: caller.Addr.Addr().AsSlice()}
	audio, err := net.ListenUDP("udp", loopback)
	if err != nil {
		return nil, err
	}
	text, err := net.ListenUDP("udp", loopback)
	if err != nil {
		return nil, errors.Join(err, audio.Close())
	}
	h := &handset{party: caller, stage: s, server: server, audio: audio, text: text, requests: make(chan *sip.Request, 2), offers: make(chan *sip.Request, 1)}
	accept := func(code int, reason string) func(*sip.Request, sip.ServerTransaction) {
		return func(req *sip.Request, tx sip.ServerTransaction) {
			respond(code, reason)(req, tx)
			h.requests <- req
		}
	}
	caller.Server.OnInvite(h.pickUp)
	caller.Server.OnAck(h.takeAck)
	caller.Server.OnRefer(accept(202, "Accepted"))
	caller.Server.OnBye(accept(200, "OK"))
	return h, nil
}

func (h *handset) close() error { return errors.Join(h.audio.Close(), h.text.Close()) }

func (h *handset) pickUp(req *sip.Request, tx sip.ServerTransaction) {
	h.offers <- req
	res := sip.NewSDPResponseFromRequest(req, h.description(true))
	res.AppendHeader(&sip.ContactHeader{Address: h.uri("phone")})
	_ = tx.Respond(res) // await reports a loss
}

// takeAck lets await see an INVITE once its call is up.
func (h *handset) takeAck(*sip.Request, sip.ServerTransaction) {
	select {
	case invite := <-h.offers:
		h.requests <- invite
	default:
	}
}

func (h *handset) description(withAudio bool) []byte {
	port := func(conn *net.UDPConn) int { return conn.LocalAddr().(*net.UDPAddr).Port }
	offer := fmt.Sprintf("v=0\no=- 1 1 IN IP4 %s\ns=-\nc=IN IP4 %[1]s\nt=0 0\n", h.Addr.Addr())
	if withAudio {
		offer += fmt.Sprintf("m=audio %d RTP/AVP 0 %d\na=rtpmap:%[2]d telephone-event/8000\n", port(h.audio), eventsPayload)
	}
	offer += fmt.Sprintf("m=text %d RTP/AVP 98\na=rtpmap:98 t140/1000\na=fmtp:98 cps=200\n", port(h.text))
	return []byte(strings.ReplaceAll(offer, "\n", "\r\n"))
}

func (h *handset) invite(target sip.Uri, withAudio bool) *sip.Request {
	req := h.request(sip.INVITE, "alice", target)
	req.AppendHeader(sip.NewHeader("Content-Type", "application/sdp"))
	req.SetBody(h.description(withAudio))
	return req
}

// inDialog returns the first request in the dialog that res has started.
func (h *handset) inDialog(method sip.RequestMethod, res *sip.Response) *sip.Request {
	req := sip.NewRequest(method, res.Contact().Address)
	cseq := &sip.CSeqHeader{SeqNo: res.CSeq().SeqNo + 1, MethodName: method}
	if method == sip.ACK {
		cseq.SeqNo--
	}
	for _, header := range []sip.Header{res.From(), res.To(), res.CallID(), cseq} {
		req.AppendHeader(sip.HeaderClone(header))
	}
	return req
}

// readUntil draws each line of text that comes, and returns the first that has words in it.
func (h *handset) readUntil(words string) (string, error) {
	if err := h.text.SetReadDeadline(time.Now().Add(time.Minute)); err != nil {
		return "", err
	}
	for buffer := make([]byte, 1500); ; {
		if line, rest, whole := strings.Cut(h.unread, "\u2028"); whole {
			h.unread = rest
			h.stage.arrow(h.server.name, h.name, "RTP: "+line)
			if strings.Contains(line, words) {
				return line, nil
			}
			continue
		}
		var packet rtp.Packet
		n, err := h.text.Read(buffer)
		if err == nil {
			err = packet.Unmarshal(buffer[:n])
		}
		if err != nil {
			return "", fmt.Errorf("waiting to read %q: %w", words, err)
		}
		h.unread += string(packet.Payload)
	}
}

// takeTest places a call and presses the digits that it reads. It returns the 200.
func (h *handset) takeTest(ctx context.Context, invite *sip.Request) (*sip.Response, error) {
	answer, err := h.expect(ctx, 200, invite)
	if err != nil {
		return nil, err
	}
	if err := h.Client.WriteRequest(h.inDialog(sip.ACK, answer)); err != nil {
		return nil, err
	}
	question, err := h.readUntil("press")
	if err != nil {
		return nil, err
	}
	_, digits, _ := strings.Cut(question, "press ")
	return answer, h.press(digits, answer)
}

// audioAddr returns where a description wants its audio. All of the tour is on one host.
func (h *handset) audioAddr(description []byte) (*net.UDPAddr, error) {
	var session sdp.SessionDescription
	if err := session.Unmarshal(description); err != nil {
		return nil, err
	}
	return &net.UDPAddr{IP: h.Addr.Addr().AsSlice(), Port: session.MediaDescriptions[0].MediaName.Port.Value}, nil
}

// press sends each digit as the end of a telephone event (RFC 4733).
func (h *handset) press(digits string, answer *sip.Response) error {
	to, err := h.audioAddr(answer.Body())
	if err != nil {
		return err
	}
	h.stage.arrow(h.name, h.server.name, "RTP: keys "+digits)
	for i, digit := range strings.Fields(digits) {
		header := rtp.Header{Version: 2, Marker: true, PayloadType: eventsPayload, SequenceNumber: uint16(i), Timestamp: uint32(1600 * i)}
		packet, err := (&rtp.Packet{Header: header, Payload: []byte{digit[0] - '0', 0x8a, 0x03, 0x20}}).Marshal()
		if err == nil {
			_, err = h.audio.WriteToUDP(packet, to)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (h *handset) await(ctx context.Context, method sip.RequestMethod) (*sip.Request, error) {
	select {
	case req := <-h.requests:
		if req.Method != method {
			return nil, fmt.Errorf("the phone got %s, not %s", req.Method, method)
		}
		return req, nil
	case <-ctx.Done():
		return nil, fmt.Errorf("waiting for %s: %w", method, ctx.Err())
	}
}

// nextResponse skips provisional responses until one has the wanted code.
func nextResponse(ctx context.Context, tx sip.ClientTransaction, code int) (*sip.Response, error) {
	for {
		select {
		case res := <-tx.Responses():
			if res.StatusCode == code {
				return res, nil
			}
			if !res.IsProvisional() {
				return nil, fmt.Errorf("INVITE got %d %s, not %d", res.StatusCode, res.Reason, code)
			}
		case <-ctx.Done():
			return nil, fmt.Errorf("waiting for %d: %w", code, ctx.Err())
		}
	}
}
