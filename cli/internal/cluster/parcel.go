package cluster

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/gob"
	"errors"
	"io"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// maxBlob bounds what one message may stand for.
	maxBlob = 512 << 20
	// largestChunk is the object store's own default.
	largestChunk = 128 << 10
	// slowestTransfer is the bytes a second below which moving a blob is taken to have stalled. It is low because
	// all of a worker's threads may be reading at once.
	slowestTransfer = 512 << 10
)

// payload is what can travel. Each is encoded by package gob, so a new exported field travels with no more ado.
type payload interface{ setup | job | reply }

// parcel is an encoded payload, or else the name and size of the blob in the object store that holds it.
type parcel struct {
	Data []byte
	Blob string
	Size int
}

func parcelIn(header nats.Header, data []byte) parcel {
	size, _ := strconv.Atoi(header.Get(sizeHeader)) // It only sets a time limit.
	return parcel{Data: data, Blob: header.Get(blobHeader), Size: size}
}

func (p parcel) message(subject string, header nats.Header) *nats.Msg {
	if p.Blob != "" {
		header.Set(blobHeader, p.Blob)
		header.Set(sizeHeader, strconv.Itoa(p.Size))
	}
	return &nats.Msg{Subject: subject, Header: header, Data: p.Data}
}

func (p parcel) transferTime() time.Duration {
	return 2*callTimeout + time.Duration(min(p.Size, maxBlob)/slowestTransfer)*time.Second
}

// largestBody is the most data that a message may have. It leaves half of the server's max_payload for headers.
func (l *link) largestBody() int { return int(l.conn.MaxPayload() / 2) }

// pack encodes a payload, and puts it in the object store if it is larger than inline bytes or than a message.
func pack[T payload](ctx context.Context, l *link, run string, value T, inline int) (parcel, error) {
	var data bytes.Buffer
	if err := gob.NewEncoder(&data).Encode(value); err != nil {
		return parcel{}, err
	}
	if data.Len() > maxBlob {
		return parcel{}, failf("a job of %d MB is past the limit of %d MB", data.Len()>>20, maxBlob>>20)
	}
	if data.Len() <= min(inline, l.largestBody()) {
		return parcel{Data: data.Bytes()}, nil
	}
	p := parcel{Blob: run + "-" + rand.Text(), Size: data.Len()}
	return p, l.persist(ctx, func(ctx context.Context) error { return l.putBlob(ctx, p, data.Bytes()) })
}

// errBlobGone means that a blob has expired, that its run has removed it, or that the server has lost it.
var errBlobGone = errors.New("the server no longer has the data")

func unpack[T payload](ctx context.Context, l *link, p parcel) (value T, err error) {
	data := p.Data
	if p.Blob != "" {
		var found bool
		err = l.persist(ctx, func(ctx context.Context) (err error) {
			data, found, err = l.getBlob(ctx, p)
			return err
		})
		if err != nil {
			return value, err
		}
		if !found {
			return value, errBlobGone
		}
	}
	err = gob.NewDecoder(bytes.NewReader(data)).Decode(&value)
	return value, err
}

func (l *link) putBlob(ctx context.Context, p parcel, data []byte) error {
	ctx, cancel := context.WithTimeout(ctx, p.transferTime())
	defer cancel()
	store, err := l.js.ObjectStore(ctx, blobBucket)
	if err != nil {
		return err
	}
	options := &jetstream.ObjectMetaOptions{ChunkSize: uint32(min(largestChunk, l.largestBody()))}
	_, err = store.Put(ctx, jetstream.ObjectMeta{Name: p.Blob, Opts: options}, bytes.NewReader(data))
	return err
}

func (l *link) getBlob(ctx context.Context, p parcel) (data []byte, found bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, p.transferTime())
	defer cancel()
	store, err := l.js.ObjectStore(ctx, blobBucket)
	if err != nil {
		return nil, false, err
	}
	// An older server may give the reading to a node that is down, which shows only as silence. So the start has a
	// shorter limit than the transfer.
	slowStart := time.AfterFunc(callTimeout, cancel)
	object, err := store.Get(ctx, p.Blob)
	if !slowStart.Stop() {
		return nil, false, nats.ErrTimeout
	}
	if errors.Is(err, jetstream.ErrObjectNotFound) {
		return nil, false, nil
	}
	if err != nil {
		return nil, false, err
	}
	data, err = readAll(ctx, object)
	return data, true, err
}

// readAll reads a blob to its end, which checks its digest. It reads in the background, since a read that has
// stalled heeds only its context's deadline, and not its cancellation.
func readAll(ctx context.Context, object jetstream.ObjectResult) ([]byte, error) {
	var data []byte
	done := make(chan error, 1)
	go func() {
		var err error
		data, err = io.ReadAll(io.LimitReader(object, maxBlob+1))
		done <- errors.Join(err, object.Close())
	}()
	select {
	case err := <-done:
		return data, err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// isBlobGone reports whether the server says that it does not have a blob.
func (l *link) isBlobGone(ctx context.Context, name string) bool {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	store, err := l.js.ObjectStore(ctx, blobBucket)
	if err == nil {
		_, err = store.GetInfo(ctx, name)
	}
	return isAny(err, jetstream.ErrBucketNotFound, jetstream.ErrObjectNotFound)
}

// deleteBlob makes room, and reports whether it did. A blob that stays will expire.
func (l *link) deleteBlob(ctx context.Context, name string) bool {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	store, err := l.js.ObjectStore(ctx, blobBucket)
	return err == nil && store.Delete(ctx, name) == nil
}
