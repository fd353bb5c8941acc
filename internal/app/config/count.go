package config

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"

	"github.com/spf13/pflag"

	"github.com/cbamp/cbamp/internal/base/num"
)

var (
	integerType = regexp.MustCompile(`^u?int\d*$`)

	errOutOfRange = errors.New("a whole number that is not negative")
)

// AcceptCounts lets every integer flag of the set take a value such as 1e3.
func AcceptCounts(flags *pflag.FlagSet) {
	flags.VisitAll(func(flag *pflag.Flag) {
		if _, done := flag.Value.(count); !done && integerType.MatchString(flag.Value.Type()) {
			flag.Value = count{flag.Value}
		}
	})
}

// count is an integer flag's value. Its errors wrap what the value must be.
type count struct{ pflag.Value }

func (c count) Set(text string) error {
	if c.Value.Set(text) == nil {
		return nil
	}
	n, err := num.ParseCount(text)
	if err == nil && c.Value.Set(strconv.Itoa(n)) != nil {
		err = errOutOfRange
	}
	if err != nil {
		return fmt.Errorf("it must be %w", err)
	}
	return nil
}
