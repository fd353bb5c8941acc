package brief_test

import (
	"fmt"
	"io"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/brief"
	"github.com/cbamp/cbamp/likelihood"
)

func TestMessage(t *testing.T) {
	const usual = `y (a folder/"b".npy) has "5" entries` + "\n\tand a trace"
	assert.Equal(t, usual, brief.Message(usual))
	for _, unit := range []string{"1,", "é", `1 "2" `} {
		long := strings.Repeat(unit, 5000)
		short := brief.Message(fmt.Sprintf("%q is no number, nor is %q; give one", long, long))
		assert.Regexp(t, `^".+left out.+" is no number, nor is ".+"; give one$`, short)
		assert.Less(t, len(short), 500)
		assert.True(t, utf8.ValidString(short))
		assert.Equal(t, short, brief.Message(short))
		assert.Less(t, len(brief.Message("cannot open "+long)), 2000)
	}
	assert.ErrorIs(t, brief.Error(io.EOF), io.EOF)
}

func TestALongSPECIsNotRepeated(t *testing.T) {
	list, word := strings.Repeat("0.5, ", 2000), strings.Repeat("a", 10_000)
	for text, cause := range map[string]string{
		"discrete:points=[" + list + "oops," + list + "1]":                     `"oops" is not a finite number`,
		"discrete:points=[" + list:                                             "a closing ] is missing",
		"discrete:points=[1],weights=[" + list + "1]":                          "weights lists 2001",
		"discrete:points=" + list:                                              "a list goes in brackets",
		"gaussian:" + word + "=1":                                              "no parameter is named",
		"gaussian:" + word + "=1," + word + "=2":                               "is given twice",
		"gaussian:var=" + word:                                                 "var must be a finite real number",
		`formula:logp="-x^2` + strings.Repeat(" + 1", 2000) + ` +* 2",rho=0.5`: "logp",
		word: "no prior is named",
	} {
		_, err := denoisers.Parse(text)
		if assert.ErrorContains(t, err, cause) {
			assert.Less(t, len(err.Error()), 1000, cause)
		}
	}
	_, err := likelihood.Parse("clipped:level=" + word)
	assert.Less(t, len(err.Error()), 1000)
}
