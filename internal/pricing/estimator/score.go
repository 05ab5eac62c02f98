package estimator

import (
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
)

// These are counted work, in additions, that a program's own cost leaves out. They were set by timing the example specs.
const (
	// sampleOverhead is for seeding a block and merging it.
	sampleOverhead = 8
	// columnSurcharge is what a sampler's column takes beyond the normal that it is counted as.
	columnSurcharge = 5
	// controlOverhead is for weighting a control and adding it in.
	controlOverhead = 2
)

// work counts what a sample costs, with all of its controls or only some.
type work struct {
	// values are the payoff and then the controls.
	values []graph.Ref
	// whole is the cost with every control. ofNodes is that of their nodes, before compiling made any cheaper.
	whole, ofNodes int
}

func newWork(values []graph.Ref, program *vm.Program) work {
	ofNodes, columns := countNodes(values)
	return work{values: values, whole: program.Cost() + columns*columnSurcharge + sampleOverhead, ofNodes: ofNodes}
}

// with is the cost of the payoff and the controls that are kept.
func (w work) with(kept []bool) float64 {
	needed := []graph.Ref{w.values[0]}
	for j, isKept := range kept {
		if isKept {
			needed = append(needed, w.values[j+1])
		}
	}
	dropped := len(w.values) - len(needed)
	if dropped == 0 {
		return float64(w.whole)
	}
	ofNodes, _ := countNodes(needed)
	return float64(w.whole-dropped*controlOverhead) * float64(ofNodes+sampleOverhead) / float64(w.ofNodes+sampleOverhead)
}

// countNodes adds up the cost of all that some values are computed from, and counts the columns among that.
func countNodes(values []graph.Ref) (cost, columns int) {
	cone := graph.ConeOf(values)
	for i := range cone.Len() {
		cost += cone.At(i).Cost()
		if cone.At(i).Kind() == graph.Column {
			cost += columnSurcharge
			columns++
		}
	}
	return cost, columns
}

// furtherGain is how many times more a sampler will cut the variance in the run than in the pilot, whose groups are smaller.
// If it gains n^a over independent samples in the pilot's groups of n, its gain is taken to go on growing as a lower power
// of their size. The power falls because what is left is ever more the part of the payoff that it cannot even out.
func (p *pilot) furtherGain(gain float64) float64 {
	// A power up to lasting persists whole, and of the rest a share does. Both were set by trial on the example specs, where
	// they are right for the median. A smooth payoff in few dimensions can do better than the steepest, but is then far
	// ahead anyway.
	const lasting, persistence, steepest = 0.18, 0.45, 1
	if p.growth <= 1 || !(gain > 1) {
		return 1
	}
	size := p.seen.Samples.N / p.seen.Independent().N
	power := math.Log(gain) / math.Log(size)
	return math.Pow(p.growth, min(power, lasting+persistence*(power-lasting), steepest))
}

// leastSaving is the share of the cost that a family of controls must take for it to be left out. One that is nearly free
// stays, since it may help on paths that the pilot did not see, or take out some of the bias of the steps.
const leastSaving = 0.02

// wastefulFamilies finds the families of controls that cost more than they remove, by backward elimination: it leaves out
// the one without which the score is lowest, for as long as that lowers the score and another remains.
func (p *pilot) wastefulFamilies() (wasteful []string) {
	var left []string
	for _, control := range p.controls {
		if control.Family != "" && !slices.Contains(left, control.Family) {
			left = append(left, control.Family)
		}
	}
	now := p.judge(nil)
	for len(left) > 1 {
		worst, best := -1, now
		for i, family := range left {
			without := p.judge(append(slices.Clip(wasteful), family))
			if without.PathCost < (1-leastSaving)*now.PathCost && without.measuredScore() <= best.measuredScore() {
				worst, best = i, without
			}
		}
		if worst < 0 {
			break
		}
		wasteful = append(wasteful, left[worst])
		left = slices.Delete(left, worst, worst+1)
		now = best
	}
	return wasteful
}
