package main_test

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"flag"
	"fmt"
	"io/fs"
	"maps"
	"math"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	ampctl "github.com/cbamp/cbamp/cmd/ampctl"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

// These tests hold the command to what each release did. They know it only by its
// command line. docs/development.md describes the folders in testdata/released.

var releasedProgram = flag.String("record", "", "the absolute path of a released ampctl, whose answers a new folder in testdata/released is to hold")

const (
	goPlugin = "go-plugin.exe"

	// roundingTolerance is relative. It allows for kernels that add in another order, in figures of six digits.
	roundingTolerance = 1e-4
)

func releases(t *testing.T) []string {
	folders, _ := filepath.Glob("testdata/released/*")
	require.NotEmpty(t, folders)
	return folders
}

func forEachRelease(t *testing.T, test func(t *testing.T, folder string)) {
	for _, folder := range releases(t) {
		folder, err := filepath.Abs(folder)
		require.NoError(t, err)
		t.Run(filepath.Base(folder), func(t *testing.T) { test(t, folder) })
	}
}

type outcome struct {
	status         int
	stdout, stderr string
}

// invoke runs today's command, or the released one while its answers are recorded.
func invoke(t *testing.T, line string) outcome {
	var stdout, stderr bytes.Buffer
	if *releasedProgram == "" {
		status := ampctl.Run(t.Context(), strings.Fields(line), &stdout, &stderr)
		return outcome{status, stdout.String(), stderr.String()}
	}
	cmd := exec.Command(*releasedProgram, strings.Fields(line)...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	_, err := cmd.StdinPipe() // under --front-end, the end of the input would interrupt it
	require.NoError(t, err)
	if err := cmd.Run(); cmd.ProcessState == nil {
		t.Fatal(err)
	}
	return outcome{cmd.ProcessState.ExitCode(), stdout.String(), stderr.String()}
}

func text(t *testing.T, name string) string {
	b, err := os.ReadFile(name)
	require.NoError(t, err)
	return string(b)
}

// entries returns the lines of a file that are neither empty nor comments.
func entries(t *testing.T, folder, name string) []string {
	lines := regexp.MustCompile(`(?m)^[^#\n].*`).FindAllString(text(t, filepath.Join(folder, name)), -1)
	require.NotEmpty(t, lines)
	return lines
}

func TestReleasedFlags(t *testing.T) {
	testenv.Long(t)
	listed := map[string][]string{}
	for _, folder := range releases(t) {
		eachFlag(t, folder, func(command, name string, _ []string) { listed[command] = append(listed[command], name) })
	}
	forEachRelease(t, func(t *testing.T, folder string) {
		eachFlag(t, folder, func(command, name string, values []string) { assertTakes(t, command, name, values) })
		if *releasedProgram != "" {
			for command, names := range listed {
				own, _, _ := strings.Cut(invoke(t, command+" -h").stdout, "Global Flags:")
				for _, found := range regexp.MustCompile(`(?m)^  (?:(-\w),|   ) (--\S+)`).FindAllStringSubmatch(own, -1) {
					assert.Subset(t, append(names, "", "-h", "--help"), found[1:], "flags.txt lacks a flag of %s", command)
				}
			}
		}
	})
}

func eachFlag(t *testing.T, folder string, visit func(command, name string, values []string)) {
	for _, line := range entries(t, folder, "flags.txt") {
		columns := strings.Split(line, "|")
		require.Len(t, columns, 3, line)
		for command := range strings.SplitSeq(columns[2], ",") {
			for name := range strings.FieldsSeq(columns[0]) {
				visit(strings.TrimSpace(command), name, strings.Fields(columns[1]))
			}
		}
	}
}

// assertTakes relies on flags being parsed before help is given. A flag with no values is a switch.
func assertTakes(t *testing.T, command, name string, values []string) {
	uses := []string{name, name + "=false"}
	if len(values) > 0 {
		uses = nil
	}
	for _, value := range values {
		uses = append(uses, name+" "+value, name+"="+value)
	}
	for _, use := range uses {
		o := invoke(t, command+" "+use+" --help")
		assert.True(t, o.status == 0 && strings.Contains(o.stdout, "Usage:\n  ampctl "+command), "ampctl %s no longer takes %s: %s", command, use, o.stderr)
	}
}

// answer is what a script can see of a command.
type answer struct {
	Command string            `json:"command"`
	Status  int               `json:"status"`
	Printed json.RawMessage   `json:"printed,omitempty"`
	Files   map[string]string `json:"files,omitempty"` // those it made, with the text of any CSV or JSON
}

func TestReleasedCommands(t *testing.T) {
	testenv.Long(t)
	forEachRelease(t, func(t *testing.T, folder string) {
		lines, record := entries(t, folder, "commands.txt"), filepath.Join(folder, "answers.jsonl")
		inFolderOfRelease(t, folder)
		if *releasedProgram != "" {
			require.NoFileExists(t, record, "a release is recorded once")
			var answers bytes.Buffer
			for _, line := range lines {
				command, _, _ := strings.Cut(line, " | ")
				a, _ := ask(t, folder, command)
				require.NoError(t, json.NewEncoder(&answers).Encode(a))
			}
			require.NoError(t, os.WriteFile(record, answers.Bytes(), 0o666))
			return
		}
		answers := entries(t, folder, "answers.jsonl")
		require.Len(t, answers, len(lines))
		for k, line := range lines {
			t.Run(fmt.Sprint(k+1), func(t *testing.T) {
				var want answer
				require.NoError(t, json.Unmarshal([]byte(answers[k]), &want))
				command, kept, _ := strings.Cut(line, " | ")
				require.Equal(t, want.Command, command)
				got, stderr := ask(t, folder, command)
				require.Equal(t, want.Status, got.Status, "the exit status of ampctl %s\n%s", command, stderr)
				assert.Empty(t, differences(t, want, got, strings.Fields(kept)), "ampctl %s", command)
			})
		}
	})
}

// inFolderOfRelease moves to a copy of a release's files, and of the packages' own fixtures of stored formats.
func inFolderOfRelease(t *testing.T, folder string) {
	dir, checkout := t.TempDir(), os.DirFS("../..")
	require.NoError(t, os.CopyFS(dir, os.DirFS(filepath.Join(folder, "files"))))
	fixture := regexp.MustCompile(`/testdata/(format\d+\b.*)`)
	require.NoError(t, fs.WalkDir(checkout, "internal", func(name string, entry fs.DirEntry, err error) error {
		if found := fixture.FindStringSubmatch(name); err == nil && found != nil && !entry.IsDir() {
			to := filepath.Join(dir, found[1])
			require.NoError(t, os.MkdirAll(filepath.Dir(to), 0o700))
			return os.WriteFile(to, []byte(text(t, "../../"+name)), 0o600)
		}
		return err
	}))
	t.Chdir(dir)
}

func ask(t *testing.T, folder, command string) (a answer, stderr string) {
	if strings.Contains(command, "python-") {
		testenv.PluginPython(t)
	}
	if strings.Contains(command, goPlugin) && !slices.Contains(visibleFiles(t), goPlugin) {
		testenv.Long(t)
		program, err := filepath.Abs(goPlugin)
		require.NoError(t, err)
		said, err := exec.Command("go", "build", "-C", filepath.Join(folder, "go-plugin"), "-buildvcs=false", "-ldflags=-s", "-o", program).CombinedOutput()
		require.NoError(t, err, "%s", said)
	}
	before := visibleFiles(t)
	o := invoke(t, command)
	a = answer{Command: command, Status: o.status, Files: map[string]string{}}
	if json.Valid([]byte(o.stdout)) {
		a.Printed = json.RawMessage(o.stdout)
	}
	for _, name := range visibleFiles(t) {
		if slices.Contains(before, name) {
			continue
		}
		if a.Files[name] = ""; path.Ext(name) == ".csv" || path.Ext(name) == ".json" {
			a.Files[name] = text(t, name)
		}
	}
	return a, o.stderr
}

// visibleFiles leaves out the store of trials, whose format may change, and Python's cache.
func visibleFiles(t *testing.T) (names []string) {
	hidden := regexp.MustCompile(`(^|/)(\.|trials/|sweep\.json|__pycache__/)`)
	require.NoError(t, fs.WalkDir(os.DirFS("."), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && !hidden.MatchString(name) {
			names = append(names, name)
		}
		return err
	}))
	return names
}

// differences lists what a script would miss: a key, its type, a file, a column, or a kept value or warning.
func differences(t *testing.T, want, got answer, kept []string) (found []string) {
	tolerance := roundingTolerance
	if len(kept) > 0 && kept[0] == "exactly" {
		tolerance, kept = 0, kept[1:]
	}
	before, now := want.values(t), got.values(t)
	index := regexp.MustCompile(`\[\d+\]`)
	types := map[string]bool{}
	for key, value := range now {
		types[fmt.Sprintf("%s %T", index.ReplaceAllString(key, "[]"), value)] = true
	}
	for _, key := range slices.Sorted(maps.Keys(before)) {
		if typed := fmt.Sprintf("%s %T", index.ReplaceAllString(key, "[]"), before[key]); !types[typed] && !isRemark(key) {
			found, types[typed] = append(found, "there is no "+typed), true
		}
	}
	for _, name := range kept {
		if code, isWarning := strings.CutPrefix(name, "warning:"); isWarning {
			require.Contains(t, before["warning_codes"], code, "commands.txt names a warning that the release did not give")
			if codes, _ := now["warning_codes"].([]any); !slices.Contains(codes, any(code)) {
				found = append(found, "there is no "+name)
			}
			continue
		}
		require.Contains(t, before, name, "commands.txt names a value that the release did not give")
		found = append(found, changes(name, before[name], now[name], tolerance)...)
	}
	for name, content := range want.Files {
		header, _, _ := strings.Cut(content, "\n")
		if today, _, _ := strings.Cut(got.Files[name], "\n"); path.Ext(name) == ".csv" && !strings.HasPrefix(today+",", header+",") {
			found = append(found, fmt.Sprintf("the columns of %s were %s, and are %s", name, header, today))
		}
	}
	return found
}

// isRemark reports an entry of warnings, which may rightly be fewer today.
func isRemark(key string) bool {
	return strings.Contains(key, "warnings[") || strings.Contains(key, "warning_codes[")
}

// values returns every part of an answer by its path, such as columns[0].mse or out/cells.csv.
func (a answer) values(t *testing.T) map[string]any {
	all := map[string]any{}
	var add func(key string, value any)
	add = func(key string, value any) {
		switch all[key] = value; value := value.(type) {
		case map[string]any:
			for name, part := range value {
				add(strings.TrimPrefix(key+"."+name, "."), part)
			}
		case []any:
			for k, part := range value {
				add(fmt.Sprintf("%s[%d]", key, k), part)
			}
		}
	}
	decode := func(document []byte) (value any) {
		require.NoError(t, json.Unmarshal(document, &value))
		return value
	}
	if a.Printed != nil {
		add("", decode(a.Printed))
	}
	for name, content := range a.Files {
		switch path.Ext(name) {
		case ".json":
			add(name, decode([]byte(content)))
		case ".csv":
			all[name] = csvRows(t, content)
		default:
			all[name] = "a file"
		}
	}
	return all
}

// csvRows keys each row by the column's number, so that, as in an object, more may be added.
func csvRows(t *testing.T, content string) (rows []any) {
	records, err := csv.NewReader(strings.NewReader(content)).ReadAll()
	require.NoError(t, err)
	for _, record := range records {
		row := map[string]any{}
		for k, cell := range record {
			if number, err := strconv.ParseFloat(cell, 64); err == nil {
				row[strconv.Itoa(k)] = number
			} else {
				row[strconv.Itoa(k)] = cell
			}
		}
		rows = append(rows, row)
	}
	return rows
}

// changes lists the parts of a value that are not as they were. An object may gain keys.
func changes(key string, before, now any, tolerance float64) (found []string) {
	switch before := before.(type) {
	case map[string]any:
		now, _ := now.(map[string]any)
		for _, name := range slices.Sorted(maps.Keys(before)) {
			found = append(found, changes(key+"."+name, before[name], now[name], tolerance)...)
		}
		return found
	case []any:
		if now, _ := now.([]any); len(now) == len(before) {
			for k := range before {
				found = append(found, changes(fmt.Sprintf("%s[%d]", key, k), before[k], now[k], tolerance)...)
			}
			return found
		}
	case float64:
		if now, isNumber := now.(float64); isNumber && math.Abs(now-before) <= tolerance*math.Abs(before) {
			return nil
		}
	default:
		if before == now {
			return nil
		}
	}
	return []string{fmt.Sprintf("%s was %v, and is %v", key, before, now)}
}
