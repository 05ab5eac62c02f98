package smile

import "math"

// place is a point between two knots, of which the upper has the given share.
type place struct {
	lower int
	share float64
}

// placeAmong holds x to the range of the knots, of which there are at least two. It searches upwards from a knot.
func placeAmong(knots []float64, x float64, from int) place {
	for from < len(knots)-2 && knots[from+1] < x {
		from++
	}
	return place{from, min(max((x-knots[from])/(knots[from+1]-knots[from]), 0), 1)}
}

func (p place) of(values []float64) float64 {
	return values[p.lower] + p.share*(values[p.lower+1]-values[p.lower])
}

// term is the weight of the value at a knot in the value at a point.
type term struct {
	point, knot int32
	weight      float64
}

// sampling gives the values at some points of a function that is linear between knots, and flat beyond them.
type sampling []term

// newSampling is for rising points, at which a differential equation is solved.
//
// The equation sees the function's integral, which the trapezoid rule misses at each knot by an amount that depends
// on where the knot lies between two points. As knots follow their strikes, that would put a ripple into the price,
// and so spoil gamma. The two points therefore take off that error, which is the change of slope times the squared
// gap times Bernoulli's second polynomial over 2, as in the Euler-Maclaurin formula.
func newSampling(knots, points []float64) sampling {
	const termsPerKnot = 8
	s := make(sampling, 0, 2*len(points)+termsPerKnot*len(knots))
	add := func(point, knot int, weight float64) {
		if weight != 0 {
			s = append(s, term{int32(point), int32(knot), weight})
		}
	}
	var at place
	for i, x := range points {
		at = placeAmong(knots, x, at.lower)
		add(i, at.lower, 1-at.share)
		add(i, at.lower+1, at.share)
	}
	at = place{}
	for j, knot := range knots {
		if knot <= points[0] || knot >= points[len(points)-1] {
			continue
		}
		at = placeAmong(points, knot, at.lower)
		correction := (points[at.lower+1] - points[at.lower]) * (at.share*at.share - at.share + 1.0/6) / 2
		for _, neighbour := range []int{j - 1, j + 1} {
			if neighbour < 0 || neighbour == len(knots) {
				continue
			}
			weight := correction / math.Abs(knots[neighbour]-knot)
			for side, share := range []float64{1 - at.share, at.share} {
				add(at.lower+side, neighbour, share*weight)
				add(at.lower+side, j, -share*weight)
			}
		}
	}
	return s
}

// powers fills dst with a power of the vol at each point.
func (s sampling) powers(logVols []float64, power float64, dst []float64) {
	clear(dst)
	for _, t := range s {
		dst[t.point] += t.weight * logVols[t.knot]
	}
	logVol, value := math.NaN(), 0.0
	for i := range dst {
		if dst[i] != logVol { // which saves the work in the wings
			logVol = dst[i]
			value = math.Exp(power * logVol)
		}
		dst[i] = value
	}
}
