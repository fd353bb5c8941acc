package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/cbamp/cbamp/internal/test/testenv"
)

func TestFlagsInConflictAreNamedBeforeAFileIsRead(t *testing.T) {
	t.Chdir(t.TempDir())
	const dense, record = "-A absent.npy ", "--fourier 32 --rows absent.npy "
	for _, c := range [][3]string{
		{dense, "--method ep", "--intercept"},
		{dense, "--method ep", "--prior markov"},
		{dense, "--method real-amp", "--prior neighbors"},
		{dense, "--method unitary", "--likelihood outliers"},
		{dense, "--likelihood magnitude", "--intercept"},
		{dense, "--noise 1", "--noise-rows absent.npy"},
		{dense, "--output x.npy", "--variance-out x.npy"},
		{dense, "--truth x.npy", "--output x.npy"},
		{"", dense, "--centered"},
		{"", dense, "--wavelet haar"},
		{"", dense, record},
		{"", record, "--transpose"},
		{"", record, "--windows 64"},
		{"", "--fourier 8x8 --rows absent.npy", "--windows 4"},
		{record, "--windows 8", "--wavelet haar"},
		{record, "--windows 8", "--prior exponential"},
	} {
		o := ampctl(t, "solve -y absent.npy "+strings.Join(c[:], " "))
		assert.Equal(t, exitBadInput, o.status, c)
		assert.Contains(t, o.stderr, strings.Fields(c[1])[0], c)
		assert.Contains(t, o.stderr, strings.Fields(c[2])[0], c)
	}
	assert.Contains(t, ampctl(t, "solve -y absent.npy --method unitary --likelihood Gaussian:real=true "+dense).stderr, "cannot read y")
}

func TestRealAMPNamesTheFlagThatItCannotTake(t *testing.T) {
	inFolderWith(t, "unequal_noise.npz")
	for _, flag := range []string{"--intercept", "--likelihood outliers"} {
		o := ampctl(t, "solve -A unequal_noise.npz:A -y unequal_noise.npz:y --method real-amp "+flag)
		assert.Regexp(t, "--method real-amp .* "+flag, o.stderr)
	}
}

func TestLongTextIsNotRepeated(t *testing.T) {
	testenv.Long(t)
	for _, long := range []string{strings.Repeat("a", 160_000), strings.Repeat("1 ", 5000)} {
		for _, line := range []string{"solve --noise", "solve --method", "solve -y y --rows r --fourier", "solve -A a -y", "validate --matrix", "inspect", ""} {
			o := ampctl(t, line, long)
			assert.Equal(t, exitBadInput, o.status, line)
			assert.Less(t, len(o.stderr), 2000, line)
		}
	}
}
