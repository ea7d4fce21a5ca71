package main

import (
	"fmt"
	"runtime"
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

const anyPort = "127.0.0.1:0"

func needSignals(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows has no signals")
	}
}

func TestPhonesWithOnlyUDPGetEverythingInOrderBesideASilentList(t *testing.T) {
	t.Parallel()
	s, member, user := serve(t), testphone.UDPOnly(t, anyPort), testphone.UDPOnly(t, anyPort)
	s.join("friends", address(member), member)
	const bob = "sip:bob@example.com" // His come through the mailbox.
	user.Send(s.SIP, user.Request("REGISTER", siptest.To(bob), siptest.Header("Contact", "<"+address(user)+">"), siptest.Header("P-Asserted-Identity", "<"+bob+">")))
	user.Expect("200 REGISTER")
	s.join("friends", bob, user)
	for range 25 {
		silent := testphone.UDPOnly(t, anyPort)
		s.join("silent", address(silent), silent)
		silent.Close()
	}
	for i := 0; s.write("sip:silent@example.com", "Anyone?") == 202; i++ {
		require.Less(t, i, 250, "one list must not get all the room")
	}

	var want []string
	seen := map[string]bool{}
	for i := range 100 {
		want = append(want, strconv.Itoa(i))
		require.Equal(t, 202, s.write(friends, want[i]))
		if i == 49 { // The mailbox holds 100, and the request for permission may still be there.
			assert.Equal(t, want, read(user, 50, seen))
		}
	}
	assert.Equal(t, want, read(member, 100, seen))
	assert.Equal(t, want[50:], read(user, 50, seen))

	watcher := testphone.UDPOnly(t, anyPort)
	watcher.Send(s.SIP, watcher.Request("SUBSCRIBE", siptest.To("sip:silent@example.com"), siptest.Header("Event", consent.EventPackage),
		siptest.Header("Contact", "<"+address(watcher)+">"), siptest.Header("P-Asserted-Identity", "<"+alice+">")))
	lists, _, err := consent.FindResourceLists(watcher.Expect("NOTIFY"))
	require.NoError(t, err)
	assert.Len(t, lists.Entries(), 25)
	s.Kill()
}

func TestNoAcceptedMessageIsLostOverTwentyRestarts(t *testing.T) {
	needSignals(t)
	t.Parallel()
	s, member, seen := serve(t), testphone.UDPOnly(t, anyPort), map[string]bool{}
	s.join("friends", address(member), member)
	for restart := range 20 {
		var want []string
		for i := range 5 {
			want = append(want, fmt.Sprint(restart, ".", i))
			require.Equal(t, 202, s.write(friends, want[i]))
		}
		s.Signal(syscall.SIGTERM)
		s.WaitFor("msg=stopping")
		require.Equal(t, want, read(member, 5, seen))
		require.NoError(t, s.Wait())
		s.Restart()
	}
}

func TestEveryMemberIsReachedWithFewerFilesThanMembers(t *testing.T) {
	needSignals(t)
	t.Parallel()
	s := serve(t)
	require.NoError(t, s.Stop())
	s.Process = rig.Start(t, testenv.Program(t, "sh"), append([]string{"-c", `ulimit -n 64 && exec "$@"`, "sh", rig.Build(t, "consentrelay")}, s.flags...)...)
	s.WaitFor("msg=ready")
	var members []*testphone.Phone
	for i := range 100 {
		members = append(members, testphone.New(t))
		s.join("friends", address(members[i])+[]string{"", ";transport=tcp", ";transport=tcp"}[i%3], members[i])
	}
	require.Equal(t, 202, s.write(friends, "Hello"))
	texts := make(chan []string, len(members))
	for _, member := range members {
		go func() { texts <- read(member, 1, map[string]bool{}) }()
	}
	for range members {
		select {
		case text := <-texts:
			assert.Equal(t, []string{"Hello"}, text)
		case <-time.After(testphone.Patience):
			t.Fatal("a member got nothing")
		}
	}
}
