package main

import (
	"cmp"
	"fmt"
	"os/exec"
	"slices"
)

// has reports whether the Python can import a module.
func (p programs) has(module string) bool {
	return exec.Command(p.python, "-c", "import "+module).Run() == nil
}

// fastestPeer is the milliseconds of an iteration of whichever is fastest in each round:
// NumPy, and Numba and JAX where they are installed. Its name is the last round's winner.
func (t *table) fastestPeer(n, iterations int) *side {
	peers := []*side{t.numpy("numpy_baseline.py", n, "--iterations", iterations)}
	for _, peer := range [][2]string{{"numba", "Numba"}, {"jax", "JAX"}} {
		if t.has(peer[0]) {
			peers = append(peers, t.numpy("compiled_baselines.py", peer[0], n, "--iterations", iterations))
			peers[len(peers)-1].name = peer[1]
		} else {
			fmt.Printf("%s is not installed, so it is left out at N = %d.\n", peer[1], n)
		}
	}
	var fastest *side
	fastest = t.side("", func() (float64, error) {
		winner := slices.MinFunc(peers, func(a, b *side) int { return cmp.Compare(a.last(), b.last()) })
		fastest.name = winner.name
		return winner.last(), nil
	})
	return fastest
}

// repeated is so many of a side that has just run.
func (t *table) repeated(s *side, count int) *side {
	var all *side
	all = t.side("", func() (float64, error) {
		all.name = fmt.Sprintf("%s, %d iterations", s.name, count)
		return s.last() * float64(count), nil
	})
	return all
}

func (s *side) last() float64 { return s.times[len(s.times)-1] }
