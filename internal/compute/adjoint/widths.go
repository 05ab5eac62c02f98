package adjoint

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// A kernel's width trades noise against bias. These were set by trial against closed forms.
const (
	// A kernel reaches this share of the distance over which the density, or the size of the jump, changes much. On a
	// normal density its bias is then 0.04%.
	shareOfScale = 0.5
	// It also takes in no more than this share of the paths, as it would at the middle of a normal density. That
	// narrows it where paths crowd near the boundary.
	shareOfPaths = 0.38
	// neighbours is how many sites on each side may narrow a kernel.
	neighbours = 12
)

// tieTolerance is how far apart rounding can put two spellings of one gap, as a share of the level.
const tieTolerance = 1e-12

// Fit chooses the kernels, from each of the Gaps on the same pilot paths.
func (j *Jumps) Fit(gaps [][]float64) {
	for k := range j.sites {
		j.sites[k].fitAlone(j.layout.cone.At(j.sites[k].node).Op(), gaps[k])
	}
	j.findClasses(gaps)
	interacting := j.findAffine()
	j.findCoincident(gaps, interacting)
	for k := range j.sites {
		s := &j.sites[k]
		alone := s.width
		for other := max(k-neighbours, 0); other < min(k+neighbours+1, len(j.sites)) && alone > 0; other++ {
			o := &j.sites[other]
			if other == k || o.width == 0 || interacting.find(o.class) != interacting.find(s.class) {
				continue
			}
			// Boundaries that only the nudge has parted are one, and the kernel shares the jump between them.
			const coincident = 1e-4
			if reach := shareOfScale * separation(gaps[k], gaps[other], s.unit, o.unit); reach > coincident*alone {
				s.width = min(s.width, reach)
			}
		}
	}
}

// fitAlone chooses a site's kernel from its own gaps.
//
// A gap may have atoms: values that many paths share exactly, as a running maximum's does until it first moves. They
// are no part of the density, so the kernel then reads only the side of the boundary that is clear of them.
func (s *site) fitAlone(op kernel.Op, gaps []float64) {
	const (
		fewestPaths = 4
		// clearance keeps a kernel off an atom, even at twice its width.
		clearance = 0.45
	)
	spread, atoms := splitAtoms(gaps)
	atZero := slices.Contains(atoms, 0)
	testsEquality := op == kernel.Equal || op == kernel.NotEqual
	if len(spread) < fewestPaths || testsEquality && !atZero {
		return
	}
	sizes := make([]float64, len(spread))
	for i, gap := range spread {
		sizes[i] = math.Abs(gap)
	}
	slices.Sort(sizes)
	s.width = min(shareOfScale*deviation(spread), sizes[int(shareOfPaths*float64(len(sizes)))])

	roomAbove, roomBelow := math.Inf(1), math.Inf(1)
	for _, atom := range atoms {
		if atom > 0 {
			roomAbove = min(roomAbove, clearance*atom)
		} else if atom < 0 {
			roomBelow = min(roomBelow, -clearance*atom)
		}
	}
	if !atZero {
		s.keepWithinRange(spread, roomAbove, roomBelow)
	}
	switch {
	case testsEquality:
		s.shape = equality
		s.width = min(s.width, roomAbove, roomBelow)
	case atZero && op == kernel.Less, !atZero && roomBelow < min(s.width/2, roomAbove):
		s.shape = above
		s.width = min(s.width/2, roomAbove)
	case atZero, roomAbove < s.width/2:
		s.shape = below
		s.width = min(s.width/2, roomBelow)
	default:
		s.width = min(s.width, roomAbove, roomBelow)
	}
}

// keepWithinRange narrows a kernel that would reach past the end of its gap's range, where the density stops short or
// piles up. The gap of abs(S − K) < 1 never exceeds 1, nor the gain from exercising a put the interest on its strike.
// The gaps are sorted. A side that has an atom is left to the rule for those.
func (s *site) keepWithinRange(gaps []float64, roomAbove, roomBelow float64) {
	const (
		// A kernel takes this share of the distance that holds most of the paths on a side. That does not narrow it on a
		// normal density, up to three deviations out.
		shareOfSide, mostOfSide = 0.75, 0.9
		// In the tail of a density, the last few paths tell nothing of its range. It ends abruptly if a kernel's width
		// before the last path holds a crowd.
		crowd = 64
	)
	n := len(gaps)
	below, _ := slices.BinarySearch(gaps, 0)
	width := s.width
	if math.IsInf(roomAbove, 0) && n > crowd && gaps[n-1]-gaps[n-1-crowd] < width {
		reach := gaps[min(below+int(mostOfSide*float64(n-below)), n-1)]
		s.width = min(s.width, shareOfSide*math.Abs(reach))
	}
	if math.IsInf(roomBelow, 0) && n > crowd && gaps[crowd]-gaps[0] < width {
		reach := gaps[int((1-mostOfSide)*float64(below))]
		s.width = min(s.width, shareOfSide*math.Abs(reach))
	}
}

// splitAtoms sorts the finite values into those that are repeated, or 0, and the rest.
func splitAtoms(values []float64) (spread, atoms []float64) {
	sorted := slices.DeleteFunc(slices.Clone(values), func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) })
	slices.Sort(sorted)
	for i := 0; i < len(sorted); {
		next := i + 1
		for next < len(sorted) && sorted[next] == sorted[i] {
			next++
		}
		if next > i+1 || sorted[i] == 0 {
			atoms = append(atoms, sorted[i])
		} else {
			spread = append(spread, sorted[i])
		}
		i = next
	}
	return spread, atoms
}

// deviation is the standard deviation that a normal law with the same quartiles would have, which a heavy tail does not
// inflate. The values are sorted.
func deviation(sorted []float64) float64 {
	const normalRange = 1.349
	return (sorted[3*len(sorted)/4] - sorted[len(sorted)/4]) / normalRange
}

// separation is how far one gap must move from 0 to flip another: the distance at which their regression line crosses 0,
// together with the blur about that line. Paths on which the two are the same gap do not count.
func separation(own, other []float64, ownUnit, otherUnit float64) float64 {
	const mostPaths, fewestPaths = 512, 16
	var x, y []float64
	for i := range min(len(own), mostPaths) {
		apart := math.Abs(math.Abs(own[i]*ownUnit) - math.Abs(other[i]*otherUnit))
		if apart > tieTolerance && !math.IsInf(apart, 0) {
			x = append(x, own[i])
			y = append(y, other[i])
		}
	}
	if len(x) < fewestPaths {
		return math.Inf(1)
	}
	intercept, slope := stat.LinearRegression(x, y, nil, false)
	blur := 0.0
	for i := range x {
		miss := y[i] - intercept - float64(slope*x[i])
		blur += float64(miss * miss)
	}
	distance := math.Sqrt(float64(intercept*intercept)+blur/float64(len(x))) / math.Abs(slope)
	// Few digits are kept, so that the last bits of a library's sums cannot reach a result.
	return float64(float32(distance))
}

// findClasses joins the sites whose gaps are the same on some path: two spellings of one condition, or a running extreme
// that is tested on two dates.
func (j *Jumps) findClasses(gaps [][]float64) {
	const mostPaths = 256
	type sized struct {
		size float64
		site int
	}
	classes := newPartition(len(j.sites))
	var sizes []sized
	for path := 0; len(j.sites) > 1 && path < min(len(gaps[0]), mostPaths); path++ {
		sizes = sizes[:0]
		for k, s := range j.sites {
			if size := math.Abs(gaps[k][path] * s.unit); s.width > 0 && size > 0 {
				sizes = append(sizes, sized{size, k})
			}
		}
		slices.SortFunc(sizes, func(a, b sized) int { return cmp.Compare(a.size, b.size) })
		for i := 1; i < len(sizes); i++ {
			if sizes[i].size-sizes[i-1].size <= tieTolerance {
				classes.join(sizes[i-1].site, sizes[i].site)
			}
		}
	}
	for k := range j.sites {
		j.sites[k].class = classes.find(k)
	}
}

// findCoincident looks for the sites whose boundary is also that of a bend, or of a site of another class with which they
// interact. The size of the jump is then not smooth across the boundary, and the usual kernel would have a bias in
// proportion to its width.
func (j *Jumps) findCoincident(gaps [][]float64, interacting partition) {
	alike := map[string][]int{}
	sides := make([]string, len(gaps))
	for k, gap := range gaps {
		sides[k] = sidesOf(gap)
		alike[sides[k]] = append(alike[sides[k]], k)
	}
	for k := range j.sites {
		s := &j.sites[k]
		spoils := func(other int) bool {
			if other >= len(j.sites) {
				return true
			}
			o := j.sites[other]
			return o.width > 0 && o.class != s.class && interacting.find(o.class) == interacting.find(s.class)
		}
		if s.shape == bothSides && sides[k] != "" && slices.ContainsFunc(alike[sides[k]], spoils) {
			s.shape = eitherSide
		}
	}
}

// sidesOf tells which paths lie on the same side of 0 as the first. It is empty if nearly all do, or nearly none.
func sidesOf(gaps []float64) string {
	const fewestPaths = 4
	sides, same := make([]byte, (len(gaps)+7)/8), 0
	for path, gap := range gaps {
		if gap > 0 == (gaps[0] > 0) {
			sides[path/8] |= 1 << (path % 8)
			same++
		}
	}
	if min(same, len(gaps)-same) < fewestPaths {
		return ""
	}
	return string(sides)
}

// partition is disjoint sets of numbers, each known by its least member.
type partition []int

func newPartition(n int) partition {
	p := make(partition, n)
	for i := range p {
		p[i] = i
	}
	return p
}

func (p partition) find(i int) int {
	for p[i] != i {
		p[i] = p[p[i]]
		i = p[i]
	}
	return i
}

func (p partition) join(a, b int) {
	a, b = p.find(a), p.find(b)
	p[max(a, b)] = min(a, b)
}
