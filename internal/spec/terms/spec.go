package terms

import (
	"github.com/mcdsl/mcdsl/internal/input/source"
)

// Spec hides Terms from users of the public type that is defined on it.
type Spec struct{ terms *Terms }

// Seal wraps checked terms.
func Seal(t *Terms) *Spec { return &Spec{t} }

// Terms unwraps them.
func (s *Spec) Terms() *Terms { return s.terms }

// Incomplete is the error for a spec with faults. It keeps what could be read, in which a registry
// may find more.
type Incomplete struct {
	Terms  *Terms
	Faults error
}

func (e *Incomplete) Error() string { return e.Faults.Error() }

func (e *Incomplete) Unwrap() []error { return []error{e.Faults} }

// NoProduct is the fault of a spec that has no product, and needs one.
func NoProduct(at source.Pos) error {
	return source.Mended(at.Errorf("a spec needs product"), "add product; only the fit of an asset's surface needs none")
}
