package project

import (
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
)

const module = "github.com/sipguard/sipguard"

// dependencies returns all that each package links which users can import.
func dependencies(t *testing.T) map[string][]string {
	t.Helper()
	packages := links(t)
	maps.DeleteFunc(packages, func(name string, _ []string) bool { return within(name, "examples", "internal") })
	return packages
}

// links returns all that each package links. Ours are named from the module's root, and the root
// package is ".".
func links(t *testing.T) map[string][]string {
	t.Helper()
	cmd := exec.Command("go", "list", "-f", `{{.ImportPath}} {{join .Deps " "}}`, "./...")
	cmd.Dir = testenv.Root(t)
	output, err := cmd.Output()
	require.NoError(t, err)
	packages := map[string][]string{}
	for line := range strings.Lines(strings.NewReplacer(module+"/", "", module, ".").Replace(string(output))) {
		names := strings.Fields(line)
		packages[names[0]] = names[1:]
	}
	require.Contains(t, packages["."], "sipmsg")
	return packages
}

func within(name string, trees ...string) bool {
	return slices.ContainsFunc(trees, func(tree string) bool { return name == tree || strings.HasPrefix(name, tree+"/") })
}

func TestImportsPointOneWay(t *testing.T) {
	layers := map[string]int{"sipmsg": 1, "featurecaps": 2, "jwscard": 3, "captcha": 3, "consent": 3, "vipr": 3, ".": 4, "screening": 5, "examples": 6}
	for name, deps := range dependencies(t) {
		tree, _, _ := strings.Cut(name, "/")
		require.Contains(t, layers, tree, "a new top-level package needs a layer")
		for _, dep := range deps {
			if other, _, _ := strings.Cut(dep, "/"); other != tree {
				assert.Less(t, layers[other], layers[tree], "%s imports %s", name, dep)
			}
		}
	}
}

func TestHeavyThingsStayInTheirPackages(t *testing.T) {
	packages := dependencies(t)
	for heavy, users := range map[string][]string{
		"github.com/emiago":      {"sipmsg/sipgomsg", "sipmsg/sipgocall"},
		"github.com/ghettovoice": nil,
		"github.com/pion":        {"sipmsg/sipgocall"},
		"github.com/redis":       {"captcha/redisstore", "screening/redisstore"},
		"github.com/beevik":      {"captcha", "consent"},
		"encoding/xml":           {"captcha", "consent", "sipmsg/dialplan", "screening", "sipmsg/sipgocall"},
		"github.com/nyaruka":     {"sipmsg/dialplan", "screening"},
		"github.com/golang-jwt":  {"jwscard", "sipmsg/stir", "screening/journal", "screening/redress", "screening/sqlstore", "screening/storetest"},
		"image":                  {"captcha/puzzle"},
		"database/sql":           {"consent/sqlstore", "screening/sqlstore", "sipmsg/sipgomsg", "sipmsg/sipgocall"}, // sipgo's UUIDs bring the driver interface
		"modernc.org":            nil,
		"github.com/jackc":       nil,
		"github.com/prometheus":  nil,
	} {
		for name, deps := range packages {
			if slices.ContainsFunc(deps, func(dep string) bool { return within(dep, heavy) }) {
				assert.True(t, within(name, users...), "%s links %s", name, heavy)
			}
		}
	}
}

func TestSeamNeedsOnlyTheStandardLibrary(t *testing.T) {
	for _, dep := range dependencies(t)["sipmsg"] {
		host, _, _ := strings.Cut(dep, "/")
		assert.NotContains(t, host, ".", "sipmsg links %s", dep)
	}
}

func TestInternalGroupsStayApart(t *testing.T) {
	for name, deps := range links(t) {
		for _, dep := range deps {
			switch {
			case within(dep, "internal/testrig"):
				assert.True(t, within(name, "internal/testrig"), "%s ships, and links the test rig %s", name, dep)
			case within(dep, "internal/server"):
				assert.True(t, within(name, "examples", "internal/server", "internal/testrig"), "the library's %s links %s", name, dep)
			}
		}
	}
}

func TestInternalCanBeSeenAtAGlance(t *testing.T) {
	entries, err := os.ReadDir(filepath.Join(testenv.Root(t), "internal"))
	require.NoError(t, err)
	assert.LessOrEqual(t, len(entries), 12)
}
