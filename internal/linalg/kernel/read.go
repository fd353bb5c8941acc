package kernel

import (
	"math"

	"github.com/cbamp/cbamp/internal/base/parallel"
)

// Read loads every word once, on the team's threads and with the best instructions
// that there are, and returns their exclusive or. Each thread advances through the
// given number of streams together. Its time is the limit of a sweep's.
func Read(team *parallel.Team, words []float64, streams int) (seen uint64) {
	const lineWords = lineBytes / 8
	length := len(words) / (team.Chunks() * streams * lineWords) * lineWords
	each := make([]uint64, team.Chunks())
	team.Run(func(chunk int) {
		part := words[chunk*streams*length:][:streams*length]
		if read := implementations[0].read; read != nil && length > 0 {
			each[chunk] = read(&part[0], 8*length, streams)
		} else {
			each[chunk] = readLines(part)
		}
	})
	for _, bits := range each {
		seen ^= bits
	}
	return seen ^ readLines(words[len(each)*streams*length:])
}

// readLines returns the exclusive or of the words. Its twins in assembly take them
// as some streams, one after another, each of one or more whole cache lines.
func readLines(words []float64) (seen uint64) {
	for _, w := range words {
		seen ^= math.Float64bits(w)
	}
	return seen
}
