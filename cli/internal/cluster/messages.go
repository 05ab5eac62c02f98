package cluster

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"runtime"
	"strings"
	"testing/fstest"

	"github.com/nats-io/nats.go"

	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
)

// Headers carry what machines of different versions must still understand of each other.
const (
	jobHeader     = "Mcdsl-Job"
	engineHeader  = "Mcdsl-Engine"
	blobHeader    = "Mcdsl-Blob"
	failureHeader = "Mcdsl-Failure" // marks a reply whose body is the reason
)

// maxBlob bounds what one message may stand for.
const maxBlob = 512 << 20

// engineOf is what two machines must share to give the same bits. Package math differs between
// architectures, and what auto tries decides what it picks.
func engineOf(reg *registry.Registry) string {
	var automatic []string
	for _, reducer := range reg.Reducers() {
		if reducer.Automatic {
			automatic = append(automatic, reducer.Name)
		}
	}
	return fmt.Sprintf("mcdsl %s on %s (auto: %s)", engine.Version, runtime.GOARCH, strings.Join(automatic, ", "))
}

// bundle is a spec with the files that it names.
type bundle struct {
	Spec  []byte
	Files map[string]string
}

func bundleOf(spec *dsl.Spec) (b bundle, err error) {
	t := (*terms.Spec)(spec).Terms()
	b.Spec, b.Files, err = t.Files.Bundle(t.Root)
	return b, err
}

// open reads a bundle by the same code, and so under the same limits, as a local spec. It can reach no other file.
func (b bundle) open(reg *registry.Registry, options engine.Options) (*engine.Plan, error) {
	files := fstest.MapFS{}
	for name, text := range b.Files {
		files[name] = &fstest.MapFile{Data: []byte(text)}
	}
	spec, err := dsl.Parse(b.Spec, dsl.WithFS(files))
	if err != nil {
		return nil, err
	}
	return engine.Open(reg, spec, options)
}

// setup is what all the jobs of one trade share.
type setup struct {
	Bundle bundle
	Fitted engine.Estimates
}

// job is a range of one trade's chunks, or some small trades.
type job struct {
	SetupID  string
	Setup    parcel
	Work     sampling.Work
	From, To int

	Trades         []bundle
	Greeks, Bounds bool
}

// reply is a job's chunks, or for each trade its price as JSON, which is empty if the trade is at fault.
type reply struct {
	Chunks []sampling.Chunk
	Prices [][]byte
}

// parcel is an encoded value, or the name under which the object store holds it.
type parcel struct {
	Data []byte
	Blob string
}

// pack encodes a value, and puts it in the object store if it is larger than inline bytes.
func pack[T setup | job | reply](ctx context.Context, l *link, run string, value T, inline int) (parcel, error) {
	var data bytes.Buffer
	if err := gob.NewEncoder(&data).Encode(value); err != nil {
		return parcel{}, err
	}
	if data.Len() > maxBlob {
		return parcel{}, failf("a job of %d MB is past the limit of %d MB", data.Len()>>20, maxBlob>>20)
	}
	if data.Len() <= min(inline, int(l.conn.MaxPayload())/2) {
		return parcel{Data: data.Bytes()}, nil
	}
	p := parcel{Blob: run + "-" + rand.Text()}
	return p, l.persist(ctx, func() error {
		store, err := l.js.ObjectStore(ctx, blobBucket)
		if err == nil {
			_, err = store.PutBytes(ctx, p.Blob, data.Bytes())
		}
		return err
	})
}

func unpack[T setup | job | reply](ctx context.Context, l *link, p parcel) (value T, err error) {
	if p.Blob == "" {
		err = gob.NewDecoder(bytes.NewReader(p.Data)).Decode(&value)
		return value, err
	}
	ctx, cancel := context.WithTimeout(ctx, 12*callTimeout)
	defer cancel()
	store, err := l.js.ObjectStore(ctx, blobBucket)
	if err != nil {
		return value, err
	}
	object, err := store.Get(ctx, p.Blob)
	if err != nil {
		return value, err
	}
	err = gob.NewDecoder(io.LimitReader(object, maxBlob)).Decode(&value)
	return value, errors.Join(err, object.Close())
}

func parcelIn(header nats.Header, data []byte) parcel { return parcel{data, header.Get(blobHeader)} }

// send publishes a parcel, and returns once the server has stored it.
func (l *link) send(ctx context.Context, subject string, header nats.Header, p parcel) error {
	if p.Blob != "" {
		header.Set(blobHeader, p.Blob)
	}
	return l.persist(ctx, func() error {
		_, err := l.js.PublishMsg(ctx, &nats.Msg{Subject: subject, Header: header, Data: p.Data})
		return err
	})
}
