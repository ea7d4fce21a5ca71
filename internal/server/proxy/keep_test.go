package proxy_test

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/server/proxy"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func withDialogFile(t *testing.T) *path {
	return newPath(t, setUp{Config: proxy.Config{DialogFile: filepath.Join(t.TempDir(), "dialogs")}})
}

// callIgnoringRecordRoute sets up a call whose ends send no Route. If the callee does not even repeat
// the header, the ACK passes us by.
func (p *path) callIgnoringRecordRoute(repeated bool) (caller, callee *side) {
	p.send("INVITE")
	invite := p.callee.Expect("INVITE")
	if !repeated {
		invite.RemoveHeader("Record-Route")
	}
	invite.Answer(200)
	caller, callee = p.sides(invite, p.caller.Expect("200 INVITE"))
	if caller.routes, callee.routes = nil, nil; repeated {
		caller.send("ACK")
		callee.Expect("ACK")
	}
	return caller, callee
}

func TestEndsThatIgnoreRecordRouteOutliveARestart(t *testing.T) {
	for _, repeated := range []bool{false, true} {
		p := withDialogFile(t)
		caller, callee := p.callIgnoringRecordRoute(repeated)
		p.restart()
		forger := *caller
		forger.to += "x"
		forger.send("INVITE")
		forger.Expect("481 INVITE")
		caller.ask(callee, "INVITE", 200)
		p.restart()
		callee.ask(caller, "BYE", 200)

		p.restart()
		caller.send("INVITE")
		caller.Expect("481 INVITE")
		assert.NoFileExists(t, p.DialogFile)
	}
}

func TestOnlyACallThatMovesIsWrittenDown(t *testing.T) {
	p, moved := withDialogFile(t), testphone.New(t)
	caller, callee := p.call()
	caller.ask(callee, "INVITE", 200)
	callee.ask(caller, "UPDATE", 200, siptest.Header("Contact", "<sip:"+callee.Addr+">"))
	p.kill()
	assert.NoFileExists(t, p.DialogFile)

	p.start()
	caller, callee = p.call()
	callee.ask(caller, "UPDATE", 200, siptest.Header("Contact", "<sip:"+moved.Addr+">"))
	p.restart()
	caller.ask(&side{Phone: moved}, "BYE", 200)
}

func TestCallsGoOnWhenTheDialogFileFails(t *testing.T) {
	p := withDialogFile(t)
	p.kill()
	require.NoError(t, os.WriteFile(p.DialogFile, []byte("sipguard-dialogs 2\n"), 0o600))
	p.start()
	assert.EqualValues(t, 1, p.Stats().DialogFileErrors)

	require.NoError(t, os.Remove(filepath.Dir(p.DialogFile)))
	caller, callee := p.callIgnoringRecordRoute(true)
	require.Eventually(t, func() bool { return p.Stats().DialogFileErrors == 2 }, testphone.Patience, time.Millisecond)
	caller.ask(callee, "BYE", 200)
}

func TestSipscreenKeepsSuchACallThroughAKill(t *testing.T) {
	t.Parallel()
	p := &path{t: t, caller: testphone.New(t), callee: testphone.New(t)}
	n := serve(t, "-next", "sip:"+p.callee.Addr)
	p.addr = n.SIP
	caller, callee := p.callIgnoringRecordRoute(true)
	n.WaitUntil("write the dialog", func() bool {
		files, _ := filepath.Glob(filepath.Join(n.State, "dialogs-127.0.0.1-*.state"))
		info, err := os.Stat(append(files, "")[0])
		return err == nil && info.Size() > 0
	})
	n.Kill()
	n.Restart()
	caller.ask(callee, "BYE", 200)
	n.await("/metrics", "sipguard_dialog_file_errors_total 0$")
}
