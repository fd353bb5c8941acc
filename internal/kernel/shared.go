package kernel

import "runtime"

// Chosen names the instruction set to use, so that [Variable] governs the assembly
// of other packages too.
func Chosen() (string, error) {
	impl, err := choose()
	return impl.name, err
}

// Team lends a sweep's way of sharing work to other packages. It is not safe for
// concurrent use.
type Team struct{ team *team }

// NewTeam returns a team of at most the given number of threads, where 0 means one
// for each core, and of no more than the work repays. The caller must Close it.
func NewTeam(threads, repaid int) Team {
	if threads <= 0 {
		threads = runtime.GOMAXPROCS(0)
	}
	return Team{newTeam(max(1, min(threads, repaid)))}
}

// Shares is the number of parts into which work is split.
func (t Team) Shares() int { return t.team.shares() }

// Part gives one share of [0, n).
func (t Team) Part(share, n int) (from, to int) {
	return n * share / t.Shares(), n * (share + 1) / t.Shares()
}

// Run calls work once for each share, and returns when all calls have. It
// allocates nothing if work was made beforehand.
func (t Team) Run(work func(share int)) { t.team.run(work) }

// Close stops the threads.
func (t Team) Close() { t.team.close() }
