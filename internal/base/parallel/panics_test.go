package parallel

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestAPanicInAnyThreadReachesTheCaller(t *testing.T) {
	assert.Panics(t, func() {
		_ = Each(t.Context(), 2, 9, func(_ context.Context, _ *int, _ int) error { panic("out of order") })
	})
	team := NewTeam(3, 3)
	defer team.Close()
	for faulty := range team.Chunks() {
		var ran [3]bool
		assert.Panics(t, func() {
			team.Run(func(chunk int) {
				if ran[chunk] = true; chunk == faulty {
					panic("out of order")
				}
			})
		})
		assert.Equal(t, [3]bool{true, true, true}, ran, "no chunk may outlive Run")
	}
	assert.NotPanics(t, func() { team.Run(func(int) {}) })
}
