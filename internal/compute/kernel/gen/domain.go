package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// domain is the numbers from low up to high, or those of a size below high. It never has NaN. The last
// 32 bits of both ends are 0.
type domain struct {
	low, high float64
	bySize    bool
}

// keys turns the test into one on words: a number's bits less start, or doubled to drop the sign, are at most last.
func (d *domain) keys() (start, last uint64) {
	start, end := math.Float64bits(d.low), math.Float64bits(d.high)
	if d.bySize {
		end *= 2
	}
	return start, end - start - 1
}

// leaveUnlessWithin jumps to a label if any of x is outside the domain. AVX2 has no maximum of words, so it
// takes that of their halves, where the last half of the limit has all bits set.
func (a *assembler) leaveUnlessWithin(d *domain, label string) {
	const copies = 4 // So many maxima run side by side, so that none waits for its own last step.
	start, last := d.keys()
	from, limit, key := a.set.vector(copies), a.set.vector(copies+1), a.set.vector(copies+2)
	build.VBROADCASTSD(a.pool.at(start), from)
	build.VBROADCASTSD(a.pool.at(last), limit)
	for u := range copies {
		build.VMOVAPD(limit, a.set.vector(u))
	}
	build.MOVQ(operand.U32(0), a.offset)
	build.Label("scan")
	for u := range granule / a.set.width {
		build.VMOVUPD(a.elementAt(ptrX, u*a.set.width), key)
		if d.bySize {
			build.VPADDQ(key, key, key)
		} else {
			build.VPSUBQ(from, key, key)
		}
		build.VPMAXUD(key, a.set.vector(u%copies), a.set.vector(u%copies))
	}
	build.ADDQ(operand.U32(granule), a.offset)
	build.CMPQ(a.offset, a.n)
	build.JL(operand.LabelRef("scan"))
	most := a.set.vector(0)
	for u := 1; u < copies; u++ {
		build.VPMAXUD(a.set.vector(u), most, most)
	}
	build.VXORPD(limit, most, most)
	if a.set.wide() {
		build.VPTESTMQ(most, most, reg.K1)
		build.KORTESTB(reg.K1, reg.K1)
	} else {
		build.VPTEST(most, most)
	}
	build.JNE(operand.LabelRef(label))
}
