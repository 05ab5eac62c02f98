// Package fits keeps what a process has fitted to the market, so that it is fitted once.
//
// A process is built many times for one price: again for each Greek, and on each worker of a cluster. Its fits are
// made when it is first built, and are kept in the spec's [Store] as plain numbers. Behind all stores lies one
// bounded cache by content, through which the trades of a book share the fits of their market.
package fits

import (
	"crypto/sha256"
	"encoding/binary"
	"maps"
	"math"
	"slices"
	"sync"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/internal/market/smile"
	"github.com/mcdsl/mcdsl/registry"
)

// Kept is a fit's values, and the inputs that they were fitted to.
type Kept struct{ Inputs, Values []float64 }

// Known is fits by name. It is plain data, which other machines can take over.
type Known map[string]Kept

// Store has one spec's fits. It is safe for concurrent use.
type Store struct {
	// Earlier has the smiles of other specs, which this one may share. It may be nil, and is set before any use.
	Earlier *Smiles

	owner owner

	mutex  sync.Mutex
	known  Known
	smiles map[string]*smile.Smile
	// adjusted has the latest adjustments, since a move of one asset's inputs asks for the others' again.
	adjusted *lru.Cache[key, []float64]
}

// owner is whose code makes a fit, since two registries may give one name to different processes. It is zero for a
// smile, which is the same for all.
type owner struct {
	registry *registry.Registry
	process  string
}

// NewStore is for a process of a registry. It starts from what is known of the same spec, which may be nil.
func NewStore(reg *registry.Registry, process string, known Known) *Store {
	s := &Store{owner: owner{reg, process}, known: Known{}, smiles: map[string]*smile.Smile{}}
	maps.Copy(s.known, known)
	const keptAdjustments = 64
	s.adjusted, _ = lru.New[key, []float64](keptAdjustments) // It fails only for a size below 1.
	return s
}

// Known is all that has been fitted so far.
func (s *Store) Known() Known {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return maps.Clone(s.known)
}

// Fit gives the values of a process's own fit. Only a build in which no input has moved adds to the store.
func (s *Store) Fit(fit registry.Fit, moved bool) ([]float64, error) {
	name := "process " + fit.Name
	s.mutex.Lock()
	kept, known := s.known[name]
	s.mutex.Unlock()
	switch {
	case known && (!moved || slices.Equal(kept.Inputs, fit.Inputs)):
		return slices.Clone(kept.Values), nil
	case known && fit.Adjust != nil:
		return s.adjust(name, fit, kept)
	case moved:
		return fit.Solve()
	}
	values, err := shared(key{s.owner, fit.Name, digest(fit.Inputs)}, fit.Solve)
	if err != nil {
		return nil, err
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.known[name] = Kept{slices.Clone(fit.Inputs), values}
	return slices.Clone(values), nil
}

func (s *Store) adjust(name string, fit registry.Fit, kept Kept) ([]float64, error) {
	k := key{name: name, content: digest(fit.Inputs)}
	if values, found := s.adjusted.Get(k); found {
		return slices.Clone(values), nil
	}
	values, err := fit.Adjust(slices.Clone(kept.Inputs), slices.Clone(kept.Values))
	if err == nil {
		s.adjusted.Add(k, slices.Clone(values))
	}
	return values, err
}

// Smile gives an asset's smile under a discount curve. The inputs follow from those two. They are the spec's own, and
// are read only the first time.
func (s *Store) Smile(asset *market.Asset, rate market.Curve, in smile.Inputs) *smile.Smile {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if fitted := s.smiles[asset.Name]; fitted != nil {
		return fitted
	}
	name := "smile " + asset.Name
	fit, fits := smile.FromNumbers(s.known[name].Values, len(in.Quotes))
	if !fits {
		numbers, _ := shared(key{content: digest(in.Content())}, func() ([]float64, error) {
			return smile.New(in).Numbers(), nil
		})
		s.known[name] = Kept{Values: numbers}
		fit, _ = smile.FromNumbers(numbers, len(in.Quotes))
	}
	s.smiles[asset.Name] = s.Earlier.Share(fit.Of(in), asset, rate)
	return s.smiles[asset.Name]
}

// key identifies a fit by its content.
type key struct {
	owner   owner
	name    string
	content [sha256.Size]byte
}

func digest(numbers []float64) [sha256.Size]byte {
	bytes := make([]byte, 0, 8*len(numbers))
	for _, x := range numbers {
		bytes = binary.LittleEndian.AppendUint64(bytes, math.Float64bits(x))
	}
	return sha256.Sum256(bytes)
}

// entry is a fit that has been made, or is being made by whoever holds the mutex.
type entry struct {
	mutex  sync.Mutex
	values []float64
	solved bool
}

// cachedFits is enough for the assets of a large book. A smile takes a few kilobytes, and a whole chain's about 150.
const cachedFits = 256

var cache = sync.OnceValue(func() *lru.Cache[key, *entry] {
	c, _ := lru.New[key, *entry](cachedFits) // It fails only for a size below 1.
	return c
})

// shared solves a fit unless that has been done, or waits while it is being done. A failure is not kept, since its
// error points into one spec. The values must not be changed.
func shared(k key, solve func() ([]float64, error)) ([]float64, error) {
	e := new(entry)
	if earlier, found, _ := cache().PeekOrAdd(k, e); found {
		e = earlier
		cache().Get(k) // This marks it as used.
	}
	e.mutex.Lock()
	defer e.mutex.Unlock()
	if !e.solved {
		values, err := solve()
		if err != nil {
			return nil, err
		}
		e.values, e.solved = slices.Clone(values), true
	}
	return e.values, nil
}
