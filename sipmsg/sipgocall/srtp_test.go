package sipgocall_test

import (
	"context"
	"encoding/base64"
	"net"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/srtp/v3"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgocall"
)

// A port is a UDP socket that shows packets as they came.
type port struct {
	t    *testing.T
	conn *net.UDPConn
}

func newPort(t *testing.T) port {
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	return port{t, conn}
}

func (p port) String() string { return strconv.Itoa(p.conn.LocalAddr().(*net.UDPAddr).Port) }

// next returns the next packet of RTCP, or the next of RTP.
func (p port) next(control bool) []byte {
	require.NoError(p.t, p.conn.SetReadDeadline(time.Now().Add(testphone.Patience)))
	for {
		data := make([]byte, 1500)
		n, err := p.conn.Read(data)
		require.NoError(p.t, err)
		if control == (data[1] >= 200 && data[1] <= 207) {
			return data[:n]
		}
	}
}

func (p port) send(to netip.AddrPort, cipher *srtp.Context, sequence int, payload []byte) {
	header := rtp.Header{Version: 2, SSRC: 7, SequenceNumber: uint16(sequence), Timestamp: uint32(160 * sequence)}
	data, err := (&rtp.Packet{Header: header, Payload: payload}).Marshal()
	if cipher != nil && err == nil {
		data, err = cipher.EncryptRTP(nil, data, nil)
	}
	require.NoError(p.t, err)
	_, err = p.conn.WriteToUDPAddrPort(data, to)
	require.NoError(p.t, err)
}

func inline(fill string, length int) string {
	return "inline:" + base64.StdEncoding.EncodeToString([]byte(strings.Repeat(fill, length)))
}

// cipherOf returns the context for the first key in some SDP.
func cipherOf(t *testing.T, description string, profile srtp.ProtectionProfile, options ...srtp.ContextOption) *srtp.Context {
	master, err := base64.StdEncoding.DecodeString(regexp.MustCompile(`inline:([\w+/=]+)`).FindStringSubmatch(description)[1])
	require.NoError(t, err)
	length, err := profile.KeyLen()
	require.NoError(t, err)
	cipher, err := srtp.CreateContext(master[:length], master[length:], profile, options...)
	require.NoError(t, err)
	return cipher
}

func TestSRTPProtectsAudioKeysAndReports(t *testing.T) {
	t.Parallel()
	for suite, tt := range map[string]struct {
		profile srtp.ProtectionProfile
		key     string
		options []srtp.ContextOption
	}{
		"AES_CM_128_HMAC_SHA1_80": {srtp.ProtectionProfileAes128CmHmacSha1_80, inline("a", 30) + "|2^31|1:2 WSH=128", []srtp.ContextOption{srtp.MasterKeyIndicator([]byte{0, 1})}},
		"AES_CM_128_HMAC_SHA1_32": {srtp.ProtectionProfileAes128CmHmacSha1_32, inline("b", 30) + "|2^20", nil},
		"AES_256_CM_HMAC_SHA1_80": {srtp.ProtectionProfileAes256CmHmacSha1_80, inline("c", 46), nil},
		"AEAD_AES_256_GCM":        {srtp.ProtectionProfileAeadAes256Gcm, inline("d", 44), nil},
	} {
		t.Run(suite, func(t *testing.T) {
			t.Parallel()
			keys, media := make(chan string, 1), newPort(t)
			s := serve(t, sipgocall.Config{}, func(ctx context.Context, call sipmsg.Call) error {
				assert.NoError(t, answered(play(40*time.Millisecond))(ctx, call))
				return readUntil('#', keys)(ctx, call)
			})
			phone := s.dial()
			offer := phone.SDP("m=audio "+media.String()+" RTP/SAVP 0|a=rtcp-mux", "a=crypto:1 F8_128_HMAC_SHA1_80 "+inline("x", 30),
				"a=crypto:2 AES_CM_128_HMAC_SHA1_80 "+inline("y", 30)+" UNENCRYPTED_SRTP") + "a=crypto:3 " + suite + " " + tt.key + "\r\n"
			phone.Send("INVITE", offer)
			ok := phone.Final("INVITE")
			phone.Send("ACK", "")
			require.Regexp(t, `(?s) RTP/SAVP 0\r.*a=crypto:3 `+suite+` inline:`, string(ok.Body()))

			theirs, to := cipherOf(t, string(ok.Body()), tt.profile), testphone.MediaAddr(t, ok, "audio")
			plain, err := theirs.DecryptRTP(nil, media.next(false), nil)
			require.NoError(t, err)
			assert.Equal(t, strings.Repeat("\xff", 160), string(plain[12:]))
			plain, err = theirs.DecryptRTCP(nil, media.next(true), nil)
			require.NoError(t, err)
			assert.EqualValues(t, rtcp.TypeSenderReport, plain[1])

			ours, sequence := cipherOf(t, tt.key, tt.profile, tt.options...), 0
			for i, cipher := range []*srtp.Context{nil, theirs, ours} {
				for _, payload := range testphone.Tones([]string{"1", "2", "33#"}[i]) {
					sequence++
					media.send(to, cipher, sequence, payload)
				}
			}
			assert.Equal(t, "33#", receive(t, keys), "only the caller's key presses keys")
			phone.Expect("BYE", 200)
		})
	}
}

func TestEarlyMediaGoesBySRTP(t *testing.T) {
	phone, media := serve(t, sipgocall.Config{}, early(play(20*time.Millisecond))).dial(), newPort(t)
	phone.Send("INVITE", phone.SDP("m=audio "+media.String()+" RTP/SAVPF 0|a=crypto:1 AES_CM_128_HMAC_SHA1_80 "+inline("a", 30)), reliable)
	progress := phone.Progress()
	phone.Prack(progress, "")
	plain, err := cipherOf(t, string(progress.Body()), srtp.ProtectionProfileAes128CmHmacSha1_80).DecryptRTP(nil, media.next(false), nil)
	require.NoError(t, err)
	assert.Len(t, plain, 12+160)
	assert.Equal(t, 608, phone.Final("INVITE").Code())
}

func TestReportsCountBothDirections(t *testing.T) {
	t.Parallel()
	media, control := newPort(t), newPort(t)
	phone, ok := serve(t, sipgocall.Config{}, answered(play(time.Minute))).call("m=audio " + media.String() + " RTP/AVP 0|a=rtcp:" + control.String())
	for _, sequence := range []int{65534, 65535, 65538} {
		media.send(testphone.MediaAddr(t, ok, "audio"), nil, sequence, make([]byte, 160))
	}
	for {
		packets, err := rtcp.Unmarshal(control.next(true))
		require.NoError(t, err)
		require.IsType(t, &rtcp.SourceDescription{}, packets[1])
		if report, ok := packets[0].(*rtcp.SenderReport); ok && len(report.Reports) > 0 && report.Reports[0].LastSequenceNumber == 65538 {
			assert.Equal(t, 160*report.PacketCount, report.OctetCount)
			assert.InDelta(t, time.Now().Unix(), int64(report.NTPTime>>32)-2208988800, 60)
			assert.EqualValues(t, 2, report.Reports[0].TotalLost)
			break
		}
	}
	assert.Equal(t, 200, phone.Do("BYE", ""))
}

func TestJoinedSRTPGoesDirectlyUnlessTheCallerKeepsItsFirstKey(t *testing.T) {
	const profile = srtp.ProtectionProfileAes128CmHmacSha1_80
	section := func(p port, fill string) string {
		return "m=audio " + p.String() + " RTP/SAVP 0|a=rtcp:" + p.String() + "|a=crypto:4 AES_CM_128_HMAC_SHA1_80 " + inline(fill, 30)
	}
	for agent, tt := range map[string]struct{ configured, relayed bool }{
		"a trunk": {false, false}, "baresip v3.12.0": {false, false}, "baresip v1.0.0 (x86_64/linux)": {false, true}, "another trunk": {true, true},
	} {
		t.Run(agent, func(t *testing.T) {
			j, a, b := serveJoins(t, ownPorts(t), sipgocall.BridgeConfig{RelaySRTP: tt.configured}), newPort(t), newPort(t)
			caller, first := j.place(section(a, "a"), "User-Agent: "+agent)
			toCallee := j.pbx.Expect("INVITE")
			callee := testphone.PickUp(toCallee, section(b, "b"))
			toCaller := caller.Accept("INVITE", caller.SDP(section(a, "a")))
			require.NoError(t, j.result())
			key := regexp.MustCompile(`a=crypto:.*`)
			assert.Equal(t, tt.relayed, key.FindString(string(first.Body())) == key.FindString(string(toCaller.Body())))

			for _, way := range []struct {
				from, to       port
				fill           string
				sends, listens *testphone.Message
			}{{a, b, "a", toCaller, toCallee}, {b, a, "b", toCallee, toCaller}} {
				way.from.send(testphone.MediaAddr(t, way.sends, "audio"), cipherOf(t, inline(way.fill, 30), profile), 1, []byte("hello"))
				plain, err := cipherOf(t, string(way.listens.Body()), profile).DecryptRTP(nil, way.to.next(false), nil)
				require.NoError(t, err)
				assert.Equal(t, "hello", string(plain[12:]))
			}
			callee.Send("BYE", "")
			caller.Accept("BYE", "")
			receive(t, j.endings)
			if tt.relayed {
				assertFree(t, testphone.MediaAddr(t, toCaller, "audio"))
				assertFree(t, testphone.MediaAddr(t, toCallee, "audio"))
			}
		})
	}
}
