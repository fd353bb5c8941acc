//go:build !purego

package kernel

// accelerated asks nothing of the processor, since Go requires NEON of every arm64.
func accelerated() []implementation {
	return []implementation{{
		"neon", 4, 16,
		[kinds]assembly[float64]{stepComplexDoubleNEON, stepMixedDoubleNEON, stepRealDoubleNEON},
		[kinds]assembly[float64]{stepComplexDoubleNEON, stepMixedDoubleNEON, stepRealDoubleNEON},
		[kinds]assembly[float32]{stepComplexSingleNEON, stepMixedSingleNEON, stepRealSingleNEON},
		readNEON,
	}}
}
