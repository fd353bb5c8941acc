package density

import "math"

// farTail is where a continued fraction takes over from erfc.
const farTail = 12

// NormalTail returns the mean of a standard normal number known to lie above a, which is φ(a)/(1 − Φ(a)), and 1 less its variance.
func NormalTail(a float64) (mean, loss float64) {
	if a < -40 {
		return 0, 0
	}
	if a < farTail {
		mean = math.Sqrt(2/math.Pi) * math.Exp(-a*a/2) / math.Erfc(a/math.Sqrt2)
		return mean, mean * (mean - a)
	}
	var excess float64 // the mean less a is 1/(a + 2/(a + 3/(a + …)))
	for k := 12.0; k > 0; k-- {
		excess = k / (a + excess)
	}
	return a + excess, (a + excess) * excess
}

// LogNormalTail returns log(1 − Φ(a)).
func LogNormalTail(a float64) float64 {
	if a < farTail || math.IsInf(a, 1) {
		return math.Log(math.Erfc(a/math.Sqrt2) / 2)
	}
	mean, _ := NormalTail(a)
	return LogNormal(a) - math.Log(mean)
}

// LogNormal returns log φ(a).
func LogNormal(a float64) float64 { return -(a*a + math.Log(2*math.Pi)) / 2 }
