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

// TestTutorial follows the page in three parts, which need different tools.
func TestTutorial(t *testing.T) {
	testenv.Thorough(t)
	formula, rest, _ := strings.Cut(text(t, "../../docs/tutorial.md"), "\n## 4. ")
	python, inGo, found := strings.Cut(rest, "\n## 7. ")
	require.True(t, found)
	t.Run("a formula", func(t *testing.T) { newReader(t, nil).follow(formula) })
	t.Run("data and Python", func(t *testing.T) {
		interpreter, err := exec.LookPath(testenv.PluginPython(t))
		require.NoError(t, err)
		r := newReader(t, map[string]string{"python3": fmt.Sprintf("exec %q", interpreter)})
		r.variables = assignments(formula)
		r.follow(python)
		for _, path := range []string{"compare.html", "x.npz", "x.html"} {
			assert.FileExists(t, path)
		}
	})
	t.Run("Go", func(t *testing.T) {
		t.Setenv("GOPROXY", "off")
		t.Setenv("GOWORK", "off")
		t.Setenv("GOFLAGS", "-vet=off -ldflags=-s")
		newReader(t, nil).follow(inGo)
	})
}

// reader does what the tutorial says, in a new folder.
type reader struct {
	*testing.T
	variables string // the shell's assignments so far
}

// newReader puts ampctl, and any other scripts, on the path.
func newReader(t *testing.T, scripts map[string]string) reader {
	bin := t.TempDir()
	install := func(name, command string) {
		script := fmt.Sprintf("#!/bin/sh\nexport PATH=%q\n%s \"$@\"\n", os.Getenv("PATH"), command)
		require.NoError(t, os.WriteFile(filepath.Join(bin, name), []byte(script), 0o700))
	}
	install("ampctl", fmt.Sprintf("%s=1 exec %q", asAmpctl, self(t)))
	for name, command := range scripts {
		install(name, command)
	}
	t.Setenv("PATH", bin+":"+os.Getenv("PATH"))
	t.Chdir(t.TempDir())
	return reader{T: t}
}

func assignments(page string) string {
	return strings.Join(regexp.MustCompile(`(?m)^\w+=.*\n`).FindAllString(page, -1), "")
}

// follow runs each sh block, and applies each diff block to the source file that the page named last.
func (r reader) follow(page string) {
	var printed, source string
	for _, block := range regexp.MustCompile("(?ms)^```(\\w+)\n(.*?)^```$|`([\\w/]+\\.(?:py|go))`").FindAllStringSubmatch(page, -1) {
		switch kind, body := block[1], block[2]; kind {
		case "":
			source = block[3]
		case "sh":
			shell := exec.Command("/bin/sh", "-ec", r.variables+body)
			out, _ := shell.CombinedOutput()
			printed, r.variables = string(out), r.variables+assignments(body)
			want := 0
			if strings.Contains(body, "# fails") {
				want = exitUntrusted
			}
			require.Equal(r, want, shell.ProcessState.ExitCode(), "%s\n%s", body, printed)
		case "diff":
			for hunk := range strings.SplitSeq(body, "@@\n") {
				applyDiff(r.T, source, hunk)
			}
		case "text": // some of what the last commands printed, in order, with … for what varies
			lines := strings.ReplaceAll(regexp.QuoteMeta(strings.TrimSpace(body)), "\n", "(?s:.*\n).*")
			assert.Regexp(r, strings.ReplaceAll(lines, "…", ".*"), printed)
		default:
			r.Fatal("the page has a block of the unknown kind", kind)
		}
	}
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
