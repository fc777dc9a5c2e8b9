package reliability

import "math"

// exactly is the chance that k of n independent events happen, each with chance p.
func exactly(k, n int, p float64) float64 {
	logChance := logFactorial(n) - logFactorial(k) - logFactorial(n-k)
	// The guards keep 0 × log 0 from becoming NaN.
	if k > 0 {
		logChance += float64(k) * math.Log(p)
	}
	if k < n {
		logChance += float64(n-k) * math.Log1p(-p)
	}
	return math.Exp(logChance)
}

// moreThan is the chance that more than k of them happen.
func moreThan(k, n int, p float64) (sum float64) {
	for i := k + 1; i <= n; i++ {
		sum += exactly(i, n, p)
	}
	return sum
}

func logFactorial(n int) float64 {
	value, _ := math.Lgamma(float64(n + 1))
	return value
}
