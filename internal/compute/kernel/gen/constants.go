package main

import (
	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

// constantPool holds every constant once, as wide as AVX2 reads it.
type constantPool struct {
	table  operand.Mem
	offset map[uint64]int
}

func newConstantPool(flows []*flow) constantPool {
	pool := constantPool{table: build.GLOBL("constants", attr.RODATA|attr.NOPTR), offset: map[uint64]int{}}
	for _, f := range flows {
		pool.include(f)
	}
	return pool
}

func (pool constantPool) include(f *flow) {
	for _, s := range f.steps {
		if s.op == opConst {
			pool.add(s.imm)
		}
	}
	if f.shortcut != nil {
		pool.include(f.shortcut)
		start, last := f.shortcut.usual.keys()
		pool.add(start)
		pool.add(last)
	}
}

func (pool constantPool) add(bits uint64) {
	if _, seen := pool.offset[bits]; !seen {
		at := 32 * len(pool.offset)
		pool.offset[bits] = at
		for lane := range 4 {
			build.DATA(at+8*lane, operand.U64(bits))
		}
	}
}

func (pool constantPool) at(bits uint64) operand.Mem { return pool.table.Offset(pool.offset[bits]) }
