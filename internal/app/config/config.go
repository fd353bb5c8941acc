// Package config lets a TOML file stand in for a command's flags.
package config

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/BurntSushi/toml"
	"github.com/spf13/pflag"
	encoding "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/cbamp/cbamp/internal/base/suggest"
)

// Version is that of the file format. A file may state it under the key "version".
const Version = 1

const maxBytes = 1 << 20

// Key ties a key of the file to a flag. The flag's own name works as a key too.
type Key struct {
	Name string
	Flag string
	Path bool // the value is a path, relative to the file
}

// Apply gives each flag that the command line left unset its value in the file.
// Letter case and the choice of - or _ do not matter in keys.
func Apply(path string, flags *pflag.FlagSet, keys []Key) error {
	values, err := read(path)
	if errors.Is(err, errNotText) {
		err = fmt.Errorf("%w; arrays are given with -A and -y", err)
	} else if err == nil {
		err = apply(values, filepath.Dir(path), flags, keys)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

var errNotText = errors.New("this is not a TOML file in UTF-8, or in UTF-16 with a byte-order mark")

func read(path string) (map[string]any, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, errors.Unwrap(err)
	}
	defer f.Close()
	// Bytes of a legacy code page become U+FFFD: harmless in a comment, refused in a value.
	text, err := io.ReadAll(io.LimitReader(transform.NewReader(f, encoding.BOMOverride(encoding.UTF8.NewDecoder())), maxBytes+1))
	if err != nil {
		return nil, err
	}
	if len(text) > maxBytes || slices.Contains(text, 0) {
		return nil, errNotText
	}
	var values map[string]any
	_, err = toml.Decode(string(text), &values)
	if syntax := (toml.ParseError{}); errors.As(err, &syntax) {
		err = fmt.Errorf("line %d: %s", syntax.Position.Line, syntax.Message)
		if strings.Contains(syntax.Message, "escape") || strings.Contains(syntax.Message, "hexadecimal digits") {
			err = fmt.Errorf("%w; %s", err, backslashHint)
		}
	}
	return values, err
}

const backslashHint = "put a path with backslashes in 'single quotes', or write it with /"

func fold(key string) string { return strings.ReplaceAll(strings.ToLower(key), "-", "_") }

func apply(values map[string]any, dir string, flags *pflag.FlagSet, keys []Key) error {
	if version, stated := values["version"]; stated && version != int64(Version) {
		return fmt.Errorf("its version is %#v, but this program reads version %d", version, Version)
	}
	delete(values, "version")
	AcceptCounts(flags)
	seen := map[string]string{}
	for _, name := range slices.Sorted(maps.Keys(values)) {
		key, err := find(name, keys)
		if err != nil {
			return err
		}
		if other, twice := seen[key.Flag]; twice {
			return fmt.Errorf("%q and %q are the same setting; keep one", other, name)
		}
		seen[key.Flag] = name
		if flag := flags.Lookup(key.Flag); !flag.Changed {
			if err := set(flag, values[name], key.Path, dir); err != nil {
				return fmt.Errorf("%s %w", name, err)
			}
		}
	}
	return nil
}

func find(name string, keys []Key) (Key, error) {
	var names []string
	for _, key := range keys {
		if fold(name) == fold(key.Name) || fold(name) == fold(key.Flag) {
			return key, nil
		}
		names = append(names, key.Name)
	}
	return Key{}, fmt.Errorf("unknown key %q; %s", name, suggest.Hint(name, append(names, "version")))
}

var expected = map[string]string{"string": "text in quotes", "float64": "a number", "bool": "true or false",
	"duration": `a time in quotes, such as "2s"`, "stringArray": "text in quotes, or a list of such"}

// set gives a flag its value. A flag that can be repeated takes a list, too.
func set(flag *pflag.Flag, value any, isPath bool, dir string) error {
	items, isList := value.([]any)
	if _, repeatable := flag.Value.(pflag.SliceValue); !repeatable || !isList {
		items = []any{value}
	}
	for _, item := range items {
		if err := setOne(flag, item, isPath, dir); err != nil {
			return err
		}
	}
	return nil
}

func setOne(flag *pflag.Flag, value any, isPath bool, dir string) error {
	kind := flag.Value.Type()
	text, quoted := value.(string)
	switch number, isFloat := value.(float64); {
	case isFloat:
		text = strconv.FormatFloat(number, 'f', -1, 64)
	case !quoted:
		text = fmt.Sprint(value)
	case strings.ContainsRune(text, unicode.ReplacementChar):
		return errors.New("holds characters that are not UTF-8; save the file as UTF-8")
	case isPath && strings.ContainsFunc(text, unicode.IsControl):
		return fmt.Errorf("holds a control character, in %q; %s", text, backslashHint)
	case text == "-" || strings.HasPrefix(text, "-:"): // standard input or output
	case isPath && text != "" && !filepath.IsAbs(text) && dir != ".":
		text = dir + string(filepath.Separator) + text // not Join, which misreads ".." after a link
	}
	if _, isCount := flag.Value.(count); isCount {
		if err := flag.Value.Set(text); err != nil {
			return fmt.Errorf("must be %w, not %v", errors.Unwrap(err), value)
		}
	} else if strings.HasPrefix(kind, "string") && !quoted || flag.Value.Set(text) != nil {
		return fmt.Errorf("must be %s, not %v", expected[kind], value)
	}
	flag.Changed = true
	return nil
}
