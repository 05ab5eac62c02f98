package kernel

import (
	"math"
	"math/bits"
	"slices"
	"testing"
	"unsafe"
)

func seeded() *Generator {
	g := new(Generator)
	g.Seed(1)
	return g
}

// xoshiro is one stream of xoshiro256+, from the definition in Blackman and Vigna (2021), section 5.
type xoshiro [4]uint64

func (s *xoshiro) next() uint64 {
	word, a, b, c, d := s[0]+s[3], s[0], s[1], s[2], s[3]
	*s = xoshiro{a ^ b ^ d, a ^ b ^ c, a ^ c ^ b<<17, bits.RotateLeft64(b^d, 45)}
	return word
}

func streamsOf(g *Generator) (streams [Streams]xoshiro) {
	for i, word := range g.words {
		streams[i%Streams][i/Streams] = word
	}
	return streams
}

func openUnit(word uint64) float64 { return (float64(word>>12) + 0.5) / (1 << 52) }

// extremeGenerator's first words are the least and the greatest that there are.
func extremeGenerator() *Generator {
	g := seeded()
	g.words[3*Streams], g.words[3*Streams+1] = -g.words[0], ^g.words[1]
	return g
}

func TestUniformsAreXoshirosTopBitsAndStayInsideTheUnitInterval(t *testing.T) {
	for _, set := range Available() {
		g, x := extremeGenerator(), make([]float64, 4*Granule)
		streams := streamsOf(g)
		set.Uniforms(x, g)
		for i, got := range x {
			if want := openUnit(streams[i%Streams].next()); got != want {
				t.Fatalf("%s: uniform %d = %v, want %v", set.name, i, got, want)
			}
		}
		if x[0] != 0x1p-53 || x[1] != 1-0x1p-53 {
			t.Errorf("%s: the extreme words give %v", set.name, x[:2])
		}
	}
}

func TestAGeneratorFillsWholeCacheLines(t *testing.T) {
	if size := unsafe.Sizeof(Generator{}); size%64 != 0 {
		t.Errorf("it has %d bytes", size)
	}
}

func layerWidths() (widths []float64) {
	for _, scale := range standardZiggurat().scales[:layers] {
		widths = append(widths, scale/widthScale)
	}
	return widths
}

func TestNormalsAreFromTheLayersButForTheRemaindersShare(t *testing.T) {
	const draws = 1 << 20
	widths := layerWidths()
	for _, set := range Available() {
		g, z := extremeGenerator(), make([]float64, draws)
		streams := streamsOf(g)
		for part := range slices.Chunk(z, Granule) {
			set.Normals(part, g)
		}
		replaced := 0.0
		for i, got := range z {
			word := streams[i%Streams].next()
			across := float64(word<<11>>16|1)/(1<<48) - 0.5
			if got != across*widths[word>>53] {
				replaced++
			}
		}
		want := draws * remainderChance
		if math.Abs(replaced-want) > 4*math.Sqrt(want) {
			t.Errorf("%s: %g draws are not from the layers, want about %g", set.name, replaced, want)
		}
	}
}

func TestLayersHaveEqualAreasAndLieUnderTheBell(t *testing.T) {
	height := 0.0
	for i, width := range layerWidths() {
		edge := width / 2
		height += layerArea / edge
		if top := math.Exp(-edge * edge / 2); !(edge > 0 && math.Abs(height/top-1) < 1e-13) {
			t.Fatalf("layer %d ends at %g, where the stack is %g high and the bell %g", i, edge, height, top)
		}
	}
}

// wantLaw makes Pearson's test of some draws, on bins of 0.02 out to ±4.6 and the two tails beyond. It joins each bin
// that expects few draws to the next.
func wantLaw(t *testing.T, draws []float64, below func(x float64) float64) {
	t.Helper()
	const width, bins, fewest = 0.02, 462, 20
	var counts [bins]float64
	for _, x := range draws {
		if !(math.Abs(x) <= GreatestNormal) {
			t.Fatalf("a draw is %g", x)
		}
		counts[min(max(int(math.Floor(x/width))+bins/2, 0), bins-1)]++
	}
	var chiSquare, freedom, seen, counted float64
	for bin, count := range counts {
		seen += count
		reached := 1.0
		if bin < bins-1 {
			reached = below(float64(bin+1-bins/2) * width)
		}
		expected := (reached - counted) * float64(len(draws))
		if expected >= fewest || bin == bins-1 {
			chiSquare += (seen - expected) * (seen - expected) / expected
			freedom++
			seen = 0
			counted = reached
		}
	}
	if errors := (chiSquare - freedom) / math.Sqrt(2*freedom); !(math.Abs(errors) < 4) {
		t.Errorf("χ² is %.0f on %.0f bins", chiSquare, freedom)
	}
}

func normalBelow(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }

func TestNormalsFollowTheNormalLaw(t *testing.T) {
	z := make([]float64, 1<<22)
	Available()[0].Normals(z, seeded())
	wantLaw(t, z, normalBelow)
}

// So few draws are from the remainder that the test above would miss a fault in it. Its law is what the normal one has
// left when each layer's uniform law is taken away.
func TestTheRemainderIsWhatTheLayersLeaveOfTheNormalLaw(t *testing.T) {
	z, g, draws := standardZiggurat(), seeded(), make([]float64, 1<<19)
	for i := range draws {
		draws[i] = z.remainder(g)
	}
	wantLaw(t, draws, func(x float64) float64 {
		inLayers := 0.0
		for _, width := range layerWidths() {
			inLayers += min(max(x/width+0.5, 0), 1) / layers
		}
		return (normalBelow(x) - (1-remainderChance)*inLayers) / remainderChance
	})
}
