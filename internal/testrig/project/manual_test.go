package project

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
)

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return strings.ReplaceAll(string(data), "\r\n", "\n")
}

// pages returns the text of each page of the manual, by its path.
func pages(t *testing.T) map[string]string {
	t.Helper()
	texts := map[string]string{}
	for _, pattern := range []string{"*.md", "docs/*.md"} {
		paths, err := filepath.Glob(filepath.Join(testenv.Root(t), pattern))
		require.NoError(t, err)
		require.NotEmpty(t, paths, pattern)
		for _, path := range paths {
			texts[path] = read(t, path)
		}
	}
	return texts
}

// Each block of Go is a whole file. An overlay shows it to the compiler as a package of this module.
func TestGoCodeInTheManualCompiles(t *testing.T) {
	root, scratch := testenv.Root(t), t.TempDir()
	overlay, args := map[string]string{}, []string{"build", "-overlay", filepath.Join(scratch, "overlay.json")}
	for path, text := range pages(t) {
		for i, block := range regexp.MustCompile("(?ms)^ *```go\n(.*?)^ *```").FindAllStringSubmatch(text, -1) {
			if regexp.MustCompile(`"github.com/(ghettovoice/gosip|livekit/sipgo|emiago/diago)`).MatchString(block[1]) {
				continue // this module requires none of these stacks
			}
			name := fmt.Sprintf("%s-block%d", strings.TrimSuffix(filepath.Base(path), ".md"), i+1)
			source := filepath.Join(scratch, name+".go")
			require.NoError(t, os.WriteFile(source, []byte(block[1]), 0o600))
			assert.NotContains(t, block[1], module+"/internal", "%s: users cannot import that", name)
			overlay[filepath.Join(root, "docs", name, "block.go")], args = source, append(args, "./docs/"+name)
		}
	}
	require.Greater(t, len(overlay), 1)
	config, err := json.Marshal(map[string]map[string]string{"Replace": overlay})
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(args[2], config, 0o600))

	cmd := exec.Command("go", args...)
	cmd.Dir = root
	output, err := cmd.CombinedOutput()
	assert.NoError(t, err, "%s", output)
}

func TestLinksInTheManualLeadSomewhere(t *testing.T) {
	for path, text := range pages(t) {
		text = regexp.MustCompile("(?ms)^ *```.*?^ *```").ReplaceAllString(text, "")
		for _, link := range regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`).FindAllStringSubmatch(text, -1) {
			target := path
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(path), link[1])
			}
			if _, err := os.Stat(target); assert.NoError(t, err, "in %s", path) && link[2] != "" {
				assert.Contains(t, anchors(read(t, target)), link[2], "in %s", path)
			}
		}
	}
}

func anchors(page string) (names []string) {
	for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(page, -1) {
		name := regexp.MustCompile(`[^\w -]`).ReplaceAllString(strings.ToLower(heading[1]), "")
		names = append(names, strings.ReplaceAll(name, " ", "-"))
	}
	return names
}

func TestEveryPageIsListedInTheReadme(t *testing.T) {
	readme := read(t, filepath.Join(testenv.Root(t), "README.md"))
	for path := range pages(t) {
		if name := filepath.Base(path); name != "README.md" {
			assert.Contains(t, readme, name+")")
		}
	}
}

// The manual names a test as `folder.TestName`, and one of the root package as `sipguard.TestName`.
var testName = regexp.MustCompile("`([a-z0-9/]+)\\.((?:Test|Fuzz|Example|Benchmark)[A-Z_]\\w*)[^`]*`")

func TestNamedTestsExist(t *testing.T) {
	for path, text := range pages(t) {
		for _, name := range testName.FindAllStringSubmatch(text, -1) {
			files, err := filepath.Glob(filepath.Join(testenv.Root(t), strings.TrimPrefix(name[1], "sipguard"), "*_test.go"))
			require.NoError(t, err)
			found := false
			for _, file := range files {
				found = found || strings.Contains(read(t, file), "\nfunc "+name[2]+"(")
			}
			assert.True(t, found, "%s names %s, which does not exist", filepath.Base(path), name[0])
		}
	}
}

func TestEachRequirementIsAccountedFor(t *testing.T) {
	page := read(t, filepath.Join(testenv.Root(t), "docs", "conformance.md"))
	rows := regexp.MustCompile(`(?m)^\| [0-9A-Z][^|]*\| (?:MUST|SHOULD|SHALL|REQUIRED|RECOMMENDED).*`).FindAllString(page, -1)
	require.NotEmpty(t, rows)
	for _, row := range rows {
		explained := strings.Contains(row, "Host stack:") || strings.Contains(row, "Departs:")
		assert.True(t, explained || testName.MatchString(row), "no test and no reason in %s", row)
	}
}
