package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/cbamp/cbamp/internal/app/arrayio"
	tables "github.com/cbamp/cbamp/internal/app/arrayio/text"
	"github.com/cbamp/cbamp/internal/app/config"
)

// readFlags settle what a file leaves open.
type readFlags struct {
	table tables.Options
}

// readKeys are the TOML keys of the flags that readFlags.add adds.
var readKeys = []config.Key{
	{Name: "two_columns", Flag: "two-columns"},
	{Name: "comma", Flag: "comma"},
	{Name: "first_row", Flag: "first-row"},
	{Name: "first_column", Flag: "first-column"},
}

type readChoice struct {
	flag, usage string
	value       *string
	choices     []string
}

func (f *readFlags) choices() []readChoice {
	return []readChoice{
		{"two-columns", "two real columns without names are", &f.table.TwoColumns, []string{tables.ReIm, tables.RealPair}},
		{"comma", "in text, the comma in 1,234 is", &f.table.Comma, []string{tables.Decimal, tables.Thousands, tables.Separator}},
		{"first-row", "in text, a first row with numbers is", &f.table.FirstRow, []string{tables.Header, tables.Data}},
		{"first-column", "in text, a first column that counts the rows is", &f.table.FirstColumn, []string{tables.Index, tables.Data}},
	}
}

func (f *readFlags) add(flags *pflag.FlagSet) {
	for _, c := range f.choices() {
		flags.StringVar(c.value, c.flag, "", fmt.Sprintf("%s `WHAT`: %s", c.usage, strings.Join(c.choices, " or ")))
	}
}

// check tidies the flags, and refuses a value that is no choice.
func (f *readFlags) check() error {
	for _, c := range f.choices() {
		if *c.value = strings.ToLower(strings.TrimSpace(*c.value)); *c.value != "" && !slices.Contains(c.choices, *c.value) {
			return fmt.Errorf("--%s must be %s, not %q", c.flag, strings.Join(c.choices, " or "), *c.value)
		}
	}
	return nil
}

// spellStdin rewrites -:variable, which would be taken for a flag.
func spellStdin(args []string) []string {
	args = slices.Clone(args)
	for i, arg := range args {
		if strings.HasPrefix(arg, "-:") {
			args[i] = arrayio.Stdin + arg[1:]
		}
	}
	return args
}
