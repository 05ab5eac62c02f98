package cluster

import (
	"fmt"
	"strings"

	"github.com/mcdsl/mcdsl/cli/internal/cluster/arithmetic"
	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
)

// Headers carry what machines of different versions must still understand of each other.
const (
	jobHeader    = "Mcdsl-Job"
	engineHeader = "Mcdsl-Engine"
	blobHeader   = "Mcdsl-Blob"
	sizeHeader   = "Mcdsl-Size"
	// failureHeader marks a message whose body is the reason why a job cannot be done.
	failureHeader = "Mcdsl-Failure"
	// failureNoted is a client's answer to such a message.
	failureNoted = "noted"
)

// engineOf is what two machines must share to give the same bits: the version, the arithmetic with which they set a
// run up, and the reducers that auto tries, which decide what it picks.
func engineOf(reg *registry.Registry) string {
	var automatic []string
	for _, reducer := range reg.Reducers() {
		if reducer.Automatic {
			automatic = append(automatic, reducer.Name)
		}
	}
	return fmt.Sprintf("mcdsl %s on %s (auto: %s)", engine.Version, arithmetic.Fingerprint(), strings.Join(automatic, ", "))
}

// setup is what all the jobs of one trade share. Options travel without their Progress, since package gob leaves
// out functions.
type setup struct {
	Bundle    document.Bundle
	Options   engine.Options
	Estimates engine.Estimates
}

// job is a range of one trade's chunks, or else some small trades.
type job struct {
	SetupID  string
	Setup    parcel
	Work     sampling.Work
	From, To int

	// Trades after the first leave out their files, where those are the same as its.
	Trades  []document.Bundle
	Options engine.Options
}

// reply is a job's chunks, or for each trade its price, which is empty if the trade is at fault. A price is JSON,
// which unlike gob tells a nil pointer from a pointer to 0.
type reply struct {
	Chunks []sampling.Chunk
	Prices [][]byte
}

// bundleOf is a spec as it was read, and not as text, which a second reading might take differently.
func bundleOf(spec *dsl.Spec) document.Bundle {
	t := (*terms.Spec)(spec).Terms()
	return document.NewBundle(t.Root, t.Files)
}

// specOf checks a bundle by the same code, and so under the same limits, as a local spec. It can reach no other file.
func specOf(bundle document.Bundle, unbundler *document.Unbundler) (*dsl.Spec, error) {
	root, files, err := unbundler.Open(bundle)
	if err != nil {
		return nil, err
	}
	options := []dsl.Option{dsl.WithFS(files)}
	for _, section := range root.Entries {
		value := func(source.Pos, *source.Errors) *document.Node { return section.Value }
		options = append(options, dsl.Setting(document.NewEdit(section.Key.Text, "", section.Key.Pos, value)))
	}
	return dsl.New(options...)
}
