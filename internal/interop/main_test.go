package interop

import (
	"os"
	"testing"

	"github.com/sipguard/sipguard/internal/testrig/rig"
)

func TestMain(m *testing.M) {
	os.Exit(rig.Main(m))
}
