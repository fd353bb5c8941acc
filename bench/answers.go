package main

import (
	"encoding/json"
	"fmt"
	"os/exec"
	"slices"
	"sort"
	"strconv"
	"strings"

	"github.com/cbamp/cbamp/internal/linalg/kernel"
)

// outcome is what a solve prints.
type outcome struct {
	Iterations int
	NMSE       float64 `json:"nmse_db"`
	Seconds    struct{ Iterate float64 }
}

func (t *table) run(problem []string, flags ...string) (o outcome, err error) {
	text, err := output(exec.Command(t.ampctl, slices.Concat([]string{"solve", "--json"}, problem, flags)...))
	if err == nil {
		err = json.Unmarshal(text, &o)
	}
	return o, err
}

// answer is all of a default solve after loading. It returns its NMSE too.
func (t *table) answer(problem []string) (*side, float64) {
	first, err := t.run(problem)
	t.check(err)
	return t.side("", func() (float64, error) {
		o, err := t.run(problem)
		return 1e3 * o.Seconds.Iterate, err
	}), first.NMSE
}

// published runs the iteration that the peers run.
func (t *table) published(problem []string, flags ...string) outcome {
	o, err := t.run(problem, append([]string{"--method", "amp"}, flags...)...)
	t.check(err)
	return o
}

// answers compares a default solve with the peers. They take as many iterations as the
// published method does, and then only as many as come within 0.1 dB of its final error.
func answers(t *table, n int, variants bool) {
	problem := t.draw(shape{n: n})
	amp := t.published(problem)
	enough := sort.Search(amp.Iterations, func(k int) bool {
		return k > 0 && t.published(problem, "--iterations", strconv.Itoa(k)).NMSE <= amp.NMSE+0.1
	})
	ours, nmse := t.answer(problem)
	count := iterations(t, n)
	peer := t.fastestPeer(n, 2+count/5)
	t.add(row{work: fmt.Sprintf("an answer, N = %d (NMSE %+.2f dB)", n, nmse-amp.NMSE), ours: ours, baseline: t.repeated(peer, amp.Iterations)})
	t.add(row{work: "the same, with the peer stopped at its best", ours: ours, baseline: t.repeated(peer, enough)})
	read := t.read(8 * n * n)
	t.add(row{work: fmt.Sprintf("an iteration of `amp`, N = %d", n), ours: t.solve("", problem, count), baseline: peer, read: read})
	if !variants {
		t.add(row{work: fmt.Sprintf("peak memory in MB, N = %d", n), ours: t.peak(problem), baseline: t.constant("A", 8e-6*float64(n*n)), ofTime: true})
		return
	}
	chosen, _ := kernel.Chosen()
	for _, name := range slices.DeleteFunc(kernel.Names(), func(name string) bool { return name == chosen }) {
		t.add(row{work: "the same, " + name + " kernel", ours: t.solve(name, problem, count), baseline: peer, read: read})
	}
	ours.name = "ours above"
	learned, nmse := t.answer(problem[:slices.Index(problem, "--prior")])
	t.add(row{work: fmt.Sprintf("an answer, N = %d, prior and noise learned (NMSE %+.2f dB)", n, nmse-amp.NMSE), ours: learned, baseline: ours, ofTime: true})
	for _, kind := range []struct {
		name string
		shape
	}{{"0s and 1s", shape{n: n, binary: true}}, {"a mean", shape{n: n, mean: true}}} {
		other, nmse := t.answer(t.draw(kind.shape))
		t.add(row{work: fmt.Sprintf("an answer, N = %d, A with %s (NMSE %+.2f dB)", n, kind.name, nmse-amp.NMSE), ours: other, baseline: ours, ofTime: true})
	}
}

func batchAnswers(t *table) {
	const k = 64
	n := pick(t, 4000, 300)
	problem := t.draw(shape{n: n, moreColumns: k - 1})
	amp := t.published(problem)
	ours, nmse := t.answer(problem)
	peer := t.numpy("numpy_baseline.py", n, "--iterations", pick(t, 14, 2), "--columns", k)
	t.add(row{work: fmt.Sprintf("%d answers with one A, N = %d (NMSE %+.2f dB)", k, n, nmse-amp.NMSE), ours: ours, baseline: t.repeated(peer, amp.Iterations)})
	t.add(row{work: "an iteration of `amp` on them", ours: t.solve("", problem, pick(t, 40, 3)), baseline: peer})
}

func lasso(t *table) {
	if !t.has("sigpy") {
		fmt.Println("SigPy is not installed, so its LASSO is left out.")
		return
	}
	n := pick(t, 2000, 100)
	problem := t.draw(shape{n: n})
	ours, nmse := t.answer(problem)
	var theirs *side
	theirs = t.side("", func() (ms float64, err error) {
		var lassoNMSE float64
		err = t.script("lasso_baseline.py", []any{strings.TrimSuffix(problem[1], " A.npy")}, &ms, &lassoNMSE)
		theirs.name = fmt.Sprintf("SigPy's LASSO (NMSE %+.1f dB)", lassoNMSE-nmse)
		return ms, err
	})
	t.add(row{work: fmt.Sprintf("an answer, N = %d", n), ours: ours, baseline: theirs})
}

// peak is the largest resident size of a default solve, in MB. Python starts it, because a
// child's figure starts at its parent's, and this process has held A too.
func (t *table) peak(problem []string) *side {
	return t.side("", func() (megabytes float64, err error) {
		args := []any{t.ampctl, "solve"}
		for _, word := range problem {
			args = append(args, word)
		}
		err = t.script("peak_memory.py", args, &megabytes)
		return megabytes, err
	})
}

func (t *table) constant(name string, value float64) *side {
	return t.side(name, func() (float64, error) { return value, nil })
}
