package exercise

const hugePage = 2 << 20

// arena holds one fit's long vectors. It asks for huge pages, since faulting them in 4 KB at a time can take
// longer than the fit. They lie outside the Go heap, where they would start a collection, so they must be released.
type arena struct {
	spare    []float64
	releases []func()
}

// take returns zeros.
func (a *arena) take(n int) []float64 {
	const sparePages = 8 // which cost nothing until they are used
	if n > len(a.spare) && 8*n >= hugePage/2 {
		if pages, release := mapHugePages(8*n/hugePage + sparePages); pages != nil {
			a.spare, a.releases = pages, append(a.releases, release)
		}
	}
	if n > len(a.spare) {
		return make([]float64, n)
	}
	taken := a.spare[:n:n]
	a.spare = a.spare[n:]
	return taken
}

func (a *arena) release() {
	for _, release := range a.releases {
		release()
	}
}
