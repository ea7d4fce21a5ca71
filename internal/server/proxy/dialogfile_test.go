package proxy

import (
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/adapter/intake"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/seal"
)

func sampleNote(callID string, written time.Time) note {
	return note{names: dialogNames{callID, "a", "b"}, written: time.Unix(written.Unix(), 0), dialog: dialog{
		call: true, confirmed: true, kept: true, epoch: 1 << 21, since: time.Unix(1_800_000_000, 0), attempt: []byte("attempt"), sides: [2]side{
			{flow: intake.Flow{Transport: sipmsg.TCP, Addr: netip.MustParseAddrPort("192.0.2.1:40000"), Port: 5060}, contactPort: 5060},
			{flow: intake.Flow{Transport: sipmsg.UDP, Addr: netip.MustParseAddrPort("192.0.2.10:5060")}},
		},
	}}
}

// The fixture has a call that is up, one that has ended, and half a line.
func TestDialogFileOfVersion1OpensWhole(t *testing.T) {
	keys, err := seal.LoadKeyring("testdata/v1/seal-keys.txt")
	require.NoError(t, err)
	file, written := dialogFile{path: "testdata/v1/dialogs.state", keys: keys}, time.Unix(1_800_000_060, 0)
	notes, err := file.read(written.Add(time.Hour))
	require.NoError(t, err)
	assert.Equal(t, []note{sampleNote("up@example.com", written)}, notes)

	notes, err = file.read(written.Add(13 * time.Hour))
	require.NoError(t, err)
	assert.Empty(t, notes)
}

func TestDialogFileDoesNotGrowWithEndedCalls(t *testing.T) {
	file, up := dialogFile{path: filepath.Join(t.TempDir(), "dialogs"), keys: seal.NewKeyring()}, sampleNote("up", time.Now())
	notes := []note{up}
	for i := range 10_000 {
		begun := sampleNote(strconv.Itoa(i), time.Now())
		ended := begun
		ended.ended = true
		notes = append(notes, begun, ended)
	}
	for batch := range slices.Chunk(notes, 99) {
		require.NoError(t, file.add(batch))
	}
	info, err := os.Stat(file.path)
	require.NoError(t, err)
	assert.Less(t, info.Size(), int64(fileSlack+50_000))
	notes, err = file.tidy()
	require.NoError(t, err)
	assert.Equal(t, []note{up}, notes)
}

func TestFullTableNoLongerTakesAMissingDialogForEnded(t *testing.T) {
	table := dialogs{epoch: 1, live: map[dialogKey]entry{}}
	for key := range dialogKey(maxDialogs) {
		table.put(key, new(dialog), intake.ID{})
	}
	assert.EqualValues(t, 1, table.epoch)
	table.put(maxDialogs, new(dialog), intake.ID{})
	assert.NotEqualValues(t, 1, table.epoch)
}
