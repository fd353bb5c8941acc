package quadrature

// Inside is just short of a square's edge, where logp may jump.
const Inside = 1 - 1e-9

// Integrate finds a rule for f ≥ 0 from −1 to 1. It cuts the range where branches changes,
// and halves the pieces until f is smooth. It calls use with each point, its weight, and what f gave there.
func Integrate[T any](tolerance float64, branches func(float64) uint64, f func(float64) (float64, T), use func(u, weight, value float64, more T)) {
	const probes, mostCuts, mostDepth = 12, 64, 44
	var scale float64
	spare := 200 // halvings
	var piece func(lo, hi float64, depth int)
	piece = func(lo, hi float64, depth int) {
		mid, half := (lo+hi)/2, (hi-lo)/2
		var values Nodes
		var more [len(values)]T
		for i, u := range Gauss.U {
			values[i], more[i] = f(mid + half*u)
		}
		if scale = max(scale, half*values.Dot(&Gauss.W)); half*values.Tail() > tolerance*scale && depth < mostDepth && spare > 0 {
			spare--
			piece(lo, mid, depth+1)
			piece(mid, hi, depth+1)
			return
		}
		for i, u := range Gauss.U {
			use(mid+half*u, half*Gauss.W[i], values[i], more[i])
		}
	}
	from, lo, cuts := -1.0, -Inside, 0
	current := branches(lo)
	for k := 1; k <= probes; k++ {
		hi := Inside * (2*float64(k)/probes - 1)
		for ahead := branches(hi); current != ahead && cuts < mostCuts; cuts++ {
			past, next := hi, ahead
			for past-lo > tolerance/1000 {
				mid := (lo + past) / 2
				if found := branches(mid); found == current {
					lo = mid
				} else {
					past, next = mid, found
				}
			}
			piece(from, lo, 0)
			from, lo, current = past, past, next
		}
		lo = hi
	}
	piece(from, 1, 0)
}
