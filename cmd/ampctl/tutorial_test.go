//go:build unix

package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/test/testenv"
)

// TestTutorial follows the page: it runs each sh block, and applies each diff block.
func TestTutorial(t *testing.T) {
	testenv.Long(t)
	page := text(t, "../../docs/tutorial.md")
	python, err := exec.LookPath(testenv.PluginPython(t))
	require.NoError(t, err)
	bin := t.TempDir()
	for name, command := range map[string]string{"python3": fmt.Sprintf("exec %q", python), "ampctl": fmt.Sprintf("%s=1 exec %q", asAmpctl, self(t))} {
		script := fmt.Sprintf("#!/bin/sh\nexport PATH=%q\n%s \"$@\"\n", os.Getenv("PATH"), command)
		require.NoError(t, os.WriteFile(filepath.Join(bin, name), []byte(script), 0o700))
	}
	t.Setenv("PATH", bin+":"+os.Getenv("PATH"))
	t.Chdir(t.TempDir())

	var printed string
	for _, block := range regexp.MustCompile("(?ms)^```(\\w+)\n(.*?)^```$").FindAllStringSubmatch(page, -1) {
		switch kind, body := block[1], block[2]; kind {
		case "sh":
			shell := exec.Command("/bin/sh", "-ec", body)
			out, _ := shell.CombinedOutput()
			printed = string(out)
			want := 0
			if strings.Contains(body, "# fails") {
				want = exitUntrusted
			}
			require.Equal(t, want, shell.ProcessState.ExitCode(), "%s\n%s", body, printed)
		case "diff":
			applyDiff(t, "ellipse.py", body)
		case "text": // some of what the last commands printed, with … for what varies
			for line := range strings.Lines(body) {
				assert.Regexp(t, strings.ReplaceAll(regexp.QuoteMeta(strings.TrimSpace(line)), "…", ".*"), printed)
			}
		default:
			t.Fatal("the page has a block of the unknown kind", kind)
		}
	}
	assert.FileExists(t, "x.npz")
}

func applyDiff(t *testing.T, path, diff string) {
	sides := map[byte]string{}
	for line := range strings.Lines(diff) {
		sides[line[0]] += line[1:]
	}
	old := text(t, path)
	require.Equal(t, 1, strings.Count(old, sides['-']), diff)
	require.NoError(t, os.WriteFile(path, []byte(strings.Replace(old, sides['-'], sides['+'], 1)), 0o600))
}
