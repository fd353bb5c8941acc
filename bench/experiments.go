package main

import (
	"fmt"
	"runtime"
)

// experiments are the values of -rows. Each says what to time, and what to compare.
var experiments = []struct {
	name string
	plan func(*table)
}{
	{"1000", func(t *table) { answers(t, pick(t, 1000, 100), true) }},
	{"4000", func(t *table) { answers(t, pick(t, 4000, 300), true) }},
	{"12000", func(t *table) { answers(t, pick(t, 12000, 300), false) }},
	{"lasso", lasso},
	{"mri", mri},
	{"single", single},
	{"real", realMatrix},
	{"likelihood", quantised},
	{"columns", batchAnswers},
	{"trials", trials},
	{"ep", expectationPropagation},
	{"full-ep", fullEP},
	{"fourier", fourier},
	{"unitary", unitary},
	{"plugin", plugin},
	{"formula", formula},
	{"python", pythonCall},
	{"detect", detection},
}

func pick(t *table, full, quick int) int {
	if t.quick {
		return quick
	}
	return full
}

// iterations makes a solve long enough for its set-up to count for little.
func iterations(t *table, n int) int { return pick(t, min(max(80, 4_000_000_000/(n*n)), 3000), 5) }

func single(t *table) {
	n := pick(t, 4000, 200)
	t.add(row{
		work: fmt.Sprintf("`--precision single`, N = %d", n), read: t.read(4 * n * n),
		ours:     t.solve("", t.draw(shape{n: n}), 2*iterations(t, n), "--precision", "single"),
		baseline: t.numpy("numpy_baseline.py", n, "--iterations", 1+iterations(t, n)/2, "--single"),
	})
}

func realMatrix(t *table) {
	n := pick(t, 4000, 200)
	count := iterations(t, n)
	r := row{ofTime: true, read: t.read(4 * n * n), baseline: t.solve("", t.draw(shape{n: n}), count)}
	r.baseline.name = "a complex A"
	add := func(work string, s shape, method string) {
		r.work, r.ours = fmt.Sprintf("%s, %d×%d", work, n/2, n), t.solve("", t.draw(s), count, "--method", method)
		t.add(r)
	}
	add("a real A, real x", shape{n: n, realA: true, realX: true}, "amp")
	add("a real A, complex x", shape{n: n, realA: true}, "amp")
	add("real AMP's stacked A", shape{n: n / 2}, "real-amp")
}

// quantised shows what a likelihood costs: to a solve that has one, and to one that has none.
func quantised(t *table) {
	n := pick(t, 4000, 200)
	problem, count := t.draw(shape{n: n}), iterations(t, n)
	plain := t.solve("", problem, count)
	plain.name = "a Gaussian one"
	// Any value in its cell stands for a quantised one, so y serves both.
	t.add(row{work: fmt.Sprintf("a quantised iteration, N = %d", n), ofTime: true, baseline: plain,
		ours: t.solve("", problem, count, "--likelihood", "quantized:bits=3,step=0.13")})
	released := t.solveWith(t.build(beforeLikelihoods), "", problem, count)
	released.name = "release " + beforeLikelihoods
	t.add(row{work: fmt.Sprintf("a Gaussian iteration, N = %d", n), ofTime: true, ours: plain, baseline: released})
}

// beforeLikelihoods is the last release that had Gaussian noise only.
const beforeLikelihoods = "19fdc70"

func trials(t *table) {
	n, count := pick(t, 1000, 100), pick(t, 1000, 8)
	all := t.sweep(n, count, 0)
	t.add(row{work: fmt.Sprintf("a trial of a sweep, N = %d", n), ours: all, baseline: t.numpy("trials_baseline.py", n, 1+count/20)})
	if runtime.GOMAXPROCS(0) < 2 {
		return
	}
	two := all
	if runtime.GOMAXPROCS(0) > 2 {
		two = t.sweep(n, count, 2)
	}
	one := t.sweep(n, count, 1)
	one.name = "one core"
	t.add(row{work: "a trial of a sweep on two cores", ours: two, baseline: one})
}

func expectationPropagation(t *table) {
	n, count := pick(t, 1000, 100), pick(t, 1000, 5)
	t.add(row{
		work: fmt.Sprintf("an EP iteration, N = %d", n),
		ours: t.solve("", t.draw(shape{n: n}), count, "--method", "ep"), baseline: t.numpy("ep_baseline.py", n, 1+count/20),
	})
}

func fullEP(t *table) {
	m, n, count := pick(t, 256, 32), pick(t, 1024, 128), pick(t, 100, 5)
	baseline := t.numpy("full_ep_baseline.py", m, n, 1+count/3)
	baseline.name = "SciPy"
	t.add(row{
		work: fmt.Sprintf("full EP, %d×%d", m, n),
		ours: t.solve("", t.draw(shape{n: n, rows: m}), count, "--method", "full-ep"), baseline: baseline,
	})
}

func fourier(t *table) {
	n := pick(t, 1<<20, 256)
	ours, baseline := t.goBenchmark("framework/linop", fmt.Sprintf("FourierIteration/^%d$", n), "NumPy", timesNumPy)
	t.add(row{work: fmt.Sprintf("a Fourier iteration, N = %d", n), ours: ours, baseline: baseline})
}

func unitary(t *table) {
	m := pick(t, 1000, 64)
	ours, baseline := t.goBenchmark("internal/solver/rotation", fmt.Sprintf("SetUp/complex/^%dx", m), "NumPy", timesNumPy)
	t.add(row{work: fmt.Sprintf("setting up `unitary`, %d×%d", m, 2*m), ofTime: true, ours: ours, baseline: baseline})
}

func timesNumPy(metrics map[string]float64) (ours, baseline float64) {
	return metrics["ns/op"] / 1e6, metrics["ns/op"] / 1e6 / metrics["×NumPy"]
}

func plugin(t *table) {
	ours, baseline := t.goBenchmark("plugins", "Iteration/^go$", "in process", func(metrics map[string]float64) (float64, float64) {
		local := metrics["ms/in-process-iteration"]
		return local * metrics["plugin/in-process"], local
	})
	t.add(row{work: "an iteration with a Go plugin, N = 4000", ofTime: true, ours: ours, baseline: baseline})
}
