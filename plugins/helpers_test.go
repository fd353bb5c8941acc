package plugins

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/test/testenv"
	"github.com/cbamp/cbamp/likelihood"
)

// hostVariable names a plugin that the test binary is to start and keep busy.
const hostVariable = "CBAMP_TEST_HOST"

// TestMain lets the test binary play a Go plugin, or a host that is to be killed.
func TestMain(m *testing.M) {
	switch {
	case os.Getenv(handshake.MagicCookieKey) != "":
		fmt.Print("early 42")
		serve([]denoisers.Family{relayFamily, faultyFamily, flipFamily}, []likelihood.Family{relayLikelihoods, faultyLikelihoods}, []OperatorFamily{repeatFamily})
	case os.Getenv(hostVariable) != "":
		hostUntilKilled(os.Getenv(hostVariable))
	default:
		m.Run()
	}
}

func hostUntilKilled(path string) {
	p, err := Start(context.Background(), Config{Path: path, Output: os.Stdout})
	if err == nil {
		fmt.Println(p.process.ID(), p.process.folder)
		var prior denoisers.Prior
		if prior, err = parse(p, "faulty:fault=spin"); err == nil {
			_, _, err = denoise(prior, 1)
		}
	}
	fmt.Println(err)
}

// relayFamily serves any built-in prior.
var relayFamily = denoisers.Family{
	Name:   "relay",
	Params: []denoisers.Param{{Name: "spec"}},
	New:    func(args *denoisers.Args) (denoisers.Prior, error) { return denoisers.Parse(args.Text("spec")) },
}

func relay(spec string) string { return "relay:spec='" + spec + "'" }

var faultyFamily = denoisers.Family{
	Name:   "faulty",
	Params: []denoisers.Param{{Name: "fault", Default: "none"}},
	New:    func(args *denoisers.Args) (denoisers.Prior, error) { return faulty(args.Text("fault")), nil },
}

// faulty has no optional capability. testdata/faulty.py is its twin.
type faulty string

func (f faulty) Moments() (complex128, float64) {
	if f == "moments" {
		return 0, math.NaN()
	}
	return 0, 1
}

func (f faulty) Denoise(mean []complex128, variance []float64, _ []complex128, _ []float64) error {
	fmt.Println("on stdout")
	fmt.Fprintln(os.Stderr, "about to", f)
	switch f {
	case "nan":
		mean[1] = complex(0, math.NaN())
	case "negative":
		variance[1] = -1
	case "raise":
		panic("out of luck")
	case "exit":
		os.Exit(3)
	case "spin":
		for {
			time.Sleep(time.Hour)
		}
	}
	return nil
}

// inBothLanguages runs a test on the path of a Go plugin and of a Python one.
func inBothLanguages(t *testing.T, script string, test func(t *testing.T, path string)) {
	t.Run("go", func(t *testing.T) { test(t, self(t)) })
	t.Run("python", func(t *testing.T) {
		testenv.PluginPython(t)
		test(t, script)
	})
}

func self(t testing.TB) string {
	path, err := os.Executable()
	require.NoError(t, err)
	return path
}

func open(t testing.TB, config Config) *Plugin {
	p, err := Start(t.Context(), config)
	require.NoError(t, err)
	t.Cleanup(p.Close)
	return p
}

func parse(p *Plugin, text string) (denoisers.Prior, error) {
	registry := new(denoisers.Registry)
	for _, family := range p.Families() {
		if err := registry.Register(family); err != nil {
			return nil, err
		}
	}
	spec, err := denoisers.ParseSpec(text)
	if err != nil {
		return nil, err
	}
	return registry.Build(spec)
}

func build(t testing.TB, p *Plugin, spec string) *prior {
	built, err := parse(p, spec)
	require.NoError(t, err)
	return built.(*prior)
}

// cavity returns the same R and Σ each time. Entry 1 has R = 3−4i and Σ = 0.25.
func cavity(n int) (r []complex128, sigma []float64) {
	rng := rand.New(rand.NewPCG(1, 2))
	r, sigma = make([]complex128, n), make([]float64, n)
	for i := range r {
		r[i], sigma[i] = complex(4*rng.Float64()-2, 4*rng.Float64()-2), 0.01+rng.Float64()
	}
	if n > 1 {
		r[1], sigma[1] = 3-4i, 0.25
	}
	return r, sigma
}

func denoise(prior denoisers.Prior, n int) (mean []complex128, variance []float64, err error) {
	r, sigma := cavity(n)
	mean, variance = make([]complex128, n), make([]float64, n)
	return mean, variance, prior.Denoise(mean, variance, r, sigma)
}

func write(t *testing.T, name, content string) string {
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.WriteFile(path, []byte(content), 0o700))
	return path
}

func shellScript(t *testing.T, body string) string {
	if runtime.GOOS == "windows" {
		t.Skip("needs a Unix shell")
	}
	return write(t, "script", "#!/bin/sh\n"+body+"\n")
}

type transcript struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (s *transcript) Write(b []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.text.Write(b)
}

func (s *transcript) await(t *testing.T, want string) string {
	var text string
	require.Eventually(t, func() bool {
		s.mu.Lock()
		defer s.mu.Unlock()
		text = s.text.String()
		return bytes.Contains(s.text.Bytes(), []byte(want))
	}, time.Minute, 5*time.Millisecond, "never printed: %s", want)
	return text
}
