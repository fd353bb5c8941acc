package plugins

import (
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
)

const faultyScript = "testdata/faulty.py"

func assertFailed(t *testing.T, err error, path string, parts ...string) {
	t.Helper()
	assert.ErrorIs(t, err, ErrFailed)
	for _, part := range append(parts, "plugin "+path) {
		assert.ErrorContains(t, err, part)
	}
}

func TestFaultsAreNamed(t *testing.T) {
	inBothLanguages(t, faultyScript, func(t *testing.T, path string) {
		var printed transcript
		p := open(t, Config{Path: path, Output: &printed})
		faults := map[string][]string{
			"nan":      {"NaN", "entry 1, at R = (3-4i) and Σ = 0.25"},
			"negative": {"variance -1", "entry 1, at R = (3-4i) and Σ = 0.25"},
			"raise":    {"panic: out of luck", "helpers_test.go:"},
		}
		methods := []string{"Sample", "LogZ", "Marginals", "Components", "Guess", "Learn"}
		if path == faultyScript {
			faults["raise"] = []string{"Traceback", `faulty.py", line`, "RuntimeError: out of luck"}
			faults["short"] = []string{"2 entries of the mean, where 3"}
			faults["long"] = []string{"6 entries of the variance, where 3"}
			faults["complex"] = []string{"the variance must be real"}
			faults["nothing"] = []string{"must return a mean and a variance"}
			faults["quit"] = []string{"SystemExit: no more"}
			faults["essay"] = []string{"Traceback", "ΣΣΣ"}
			methods = []string{"sample(", "log_z(", "marginals(", "components(", "guess(", "learn("}
		}
		for fault, want := range faults {
			_, _, err := denoise(build(t, p, "faulty:fault="+fault), 3)
			assertFailed(t, err, path, append(want, "Its last output")...)
		}
		_, err := parse(p, "faulty:fault=moments")
		assertFailed(t, err, path, "variance is NaN")

		// It has survived all that, and its prints.
		bare := build(t, p, "faulty")
		mean, variance, err := denoise(bare, 3)
		require.NoError(t, err)
		text := printed.await(t, "on stdout\nabout to none\n")
		assert.True(t, strings.HasPrefix(text, "early 42\n"), text)

		assert.NoError(t, bare.Validate())
		assert.False(t, bare.IsReal())
		assert.Equal(t, "faulty:fault=none", bare.String())
		r, sigma := cavity(3)
		_, _, noMarginals := bare.Marginals()
		_, noComponents := bare.Components()
		_, noGuess := bare.Guess(1, 1)
		_, noLearn := bare.Learn(bare, mean, variance, r, sigma)
		for i, err := range []error{bare.Sample(mean, rand.New(rand.NewPCG(1, 1))), bare.LogZ(variance, r, sigma), noMarginals, noComponents, noGuess, noLearn} {
			assert.ErrorIs(t, err, errors.ErrUnsupported)
			assert.NotErrorIs(t, err, ErrFailed)
			assert.Regexp(t, "give .* the method", err)
			assert.ErrorContains(t, err, path)
			assert.ErrorContains(t, err, methods[i])
		}

		_, _, err = denoise(build(t, p, "faulty:fault=exit"), 3)
		assertFailed(t, err, path, "died (exit status 3)", "about to exit")
		_, _, again := denoise(bare, 3)
		assert.Equal(t, err, again)
	})
}

func TestFrozenPluginIsKilled(t *testing.T) {
	inBothLanguages(t, faultyScript, func(t *testing.T, path string) {
		p := open(t, Config{Path: path})
		frozen := build(t, p, "faulty:fault=spin")
		p.timeout = 500 * time.Millisecond
		_, _, err := denoise(frozen, 3)
		assertFailed(t, err, path, "no answer within 500ms", "about to spin")
		assert.True(t, p.process.endsWithin(time.Minute))
	})
}

func TestCancelAndCloseFreeACall(t *testing.T) {
	for _, want := range []error{context.Canceled, errClosed} {
		var printed transcript
		ctx, cancel := context.WithCancel(t.Context())
		p, err := Start(ctx, Config{Path: self(t), Timeout: time.Hour, Output: &printed})
		require.NoError(t, err)
		frozen, ended := build(t, p, "faulty:fault=spin"), make(chan error)
		go func() {
			_, _, err := denoise(frozen, 3)
			ended <- err
		}()
		printed.await(t, "about to spin")
		if errors.Is(want, errClosed) {
			p.Close()
		}
		cancel()
		err = <-ended
		assert.ErrorIs(t, err, want)
		assert.NotErrorIs(t, err, ErrFailed)
		assert.Eventually(t, func() bool {
			_, err := os.Stat(p.process.folder)
			return err != nil
		}, time.Minute, 5*time.Millisecond, "the folder stays")
		p.Close()
	}
}

type (
	nameless struct{ faulty }
	named    struct {
		denoisers.Gaussian
		spec string
	}
)

func (n named) String() string { return n.spec }

func TestLearnedPriorMustHaveATrueSpec(t *testing.T) {
	s, err := newServer(nil)
	require.NoError(t, err)
	third := denoisers.Gaussian{Var: 1.0 / 3}
	for want, learned := range map[string]denoisers.Prior{
		"a String method":        nameless{},
		"which is another prior": named{third, "gaussian:var=0.333"},
		"no valid SPEC":          named{third, "Gaussian(1/3)"},
		"an impossible prior":    denoisers.Gaussian{Var: -1},
	} {
		_, err := s.learned(learned)
		assert.ErrorContains(t, err, want)
	}
	for i := range 3 * cachedMembers {
		_, err := s.learned(denoisers.Gaussian{Var: float64(i + 1)})
		require.NoError(t, err)
	}
	assert.LessOrEqual(t, len(s.cache), cachedMembers)
}
