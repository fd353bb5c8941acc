package num

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestParseCount(t *testing.T) {
	for text, want := range map[string]int{"7": 7, "1e3": 1000, "2.5E+6": 2500000, "-20e-1": -2, "3.": 3, "010": 10, "9.007199254740993e15": 1<<53 + 1} {
		got, err := ParseCount(text)
		assert.NoError(t, err, text)
		assert.Equal(t, want, got)
	}
	for want, texts := range map[error][]string{
		errNotWhole: {"", "1.5", "1e-3", "4/2", "inf", "nan", "e3", "1.0000000000000000001", "1e999999999"},
		errTooLarge: {"1e30", "-1e19", "9223372036854775808"},
	} {
		for _, text := range texts {
			_, err := ParseCount(text)
			assert.Equal(t, want, err, text)
		}
	}
}
