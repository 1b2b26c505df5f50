package main

import (
	"context"
	"crypto/sha256"
	"fmt"
	"iter"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/galley/galley/internal/bench/corpus"
)

// The operations, as the report names them.
const (
	opCreate      = "create"
	opSave        = "save a draft"
	opPublish     = "publish"
	opReadLive    = "read the published document"
	opList        = "list 20 versions"
	opReadVersion = "read an old version"
	opRestore     = "restore"
	opReadDraft   = "read the draft"
)

// call is one operation on one document.
type call struct {
	Op      string       `json:"op"`
	Doc     string       `json:"doc"`
	Page    *corpus.Page `json:"page,omitempty"`
	Version int          `json:"version,omitempty"`
}

// answer is what came of a call. A subject times the call itself, without what it takes to fill in the rest.
type answer struct {
	Took     time.Duration `json:"ns"`
	Version  int           `json:"version"`  // after a write: the document's newest
	Digest   string        `json:"digest"`   // after a read
	Versions []int         `json:"versions"` // after a list
	allocs   uint64
}

// subject is a system that keeps drafts and history in an empty database.
type subject interface {
	do(context.Context, call) (answer, error)
	// forget removes all documents, after the warm-up.
	forget(ctx context.Context, docs []string) error
	// peakMemory returns the bytes that its process has had resident, or 0 if that is not known.
	peakMemory() int64
	close() error
}

func digest(p corpus.Page) string {
	return fmt.Sprintf("%x", sha256.Sum256([]byte(p.Title+"\x00"+p.Body)))
}

// document is what a subject should have.
type document struct {
	key         string
	draft, live string
	// writes has an entry for each save and each publication, since Payload stores a version for both.
	writes []write
}

type write struct {
	version int
	digest  string
}

// workload drives a subject, and checks every read.
type workload struct {
	subject
	docs    []*document
	timings map[string][]time.Duration
	allocs  map[string]uint64
}

func newWorkload(s subject) *workload {
	return &workload{subject: s, timings: map[string][]time.Duration{}, allocs: map[string]uint64{}}
}

func (w *workload) timed(ctx context.Context, c call) (answer, error) {
	a, err := w.do(ctx, c)
	if err != nil {
		return a, fmt.Errorf("%s %s: %w", c.Op, c.Doc, err)
	}
	w.timings[c.Op], w.allocs[c.Op] = append(w.timings[c.Op], a.Took), w.allocs[c.Op]+a.allocs
	return a, nil
}

// replay saves each revision, and publishes each fifth and each last one.
func (w *workload) replay(ctx context.Context, revisions iter.Seq2[corpus.Revision, error], lastRev map[string]int) error {
	byKey := map[string]*document{}
	for r, err := range revisions {
		if err != nil {
			return err
		}
		page, ops := r.Page(), []string{opSave}
		if r.Rev == 1 {
			byKey[r.Doc] = &document{key: r.Doc}
			w.docs, ops[0] = append(w.docs, byKey[r.Doc]), opCreate
		}
		d := byKey[r.Doc]
		if d.draft = digest(page); r.Rev%5 == 0 || r.Rev == lastRev[r.Doc] {
			d.live, ops = d.draft, append(ops, opPublish)
		}
		for _, op := range ops {
			c := call{Op: op, Doc: r.Doc}
			if op != opPublish {
				c.Page = &page
			}
			a, err := w.timed(ctx, c)
			if err != nil {
				return err
			}
			d.writes = append(d.writes, write{a.Version, d.draft})
		}
	}
	return nil
}

// counts says how often each operation runs after the replay.
type counts struct{ live, list, version, restore int }

func (w *workload) read(ctx context.Context, do func(context.Context, call) (answer, error), c call, want string) error {
	a, err := do(ctx, c)
	if err == nil && a.Digest != want {
		err = fmt.Errorf("%s %s gave the wrong text", c.Op, c.Doc)
	}
	return err
}

func (w *workload) readAndRestore(ctx context.Context, n counts) (err error) {
	random := rand.New(rand.NewPCG(1, 1))
	pick := func() (*document, write) {
		d := w.docs[random.IntN(len(w.docs))]
		return d, d.writes[random.IntN(len(d.writes)-1)]
	}
	for i := 0; i < n.live && err == nil; i++ {
		d := w.docs[i%len(w.docs)]
		err = w.read(ctx, w.timed, call{Op: opReadLive, Doc: d.key}, d.live)
	}
	for i := 0; i < n.list && err == nil; i++ {
		err = w.list(ctx, w.docs[i%len(w.docs)])
	}
	for i := 0; i < n.version && err == nil; i++ {
		d, old := pick()
		err = w.read(ctx, w.timed, call{Op: opReadVersion, Doc: d.key, Version: old.version}, old.digest)
	}
	// Restoring what the draft has would cost Galley nothing, so those picks are skipped.
	for tries := 0; len(w.timings[opRestore]) < n.restore && tries < 100*n.restore && err == nil; tries++ {
		if d, old := pick(); old.digest != d.draft {
			err = w.restore(ctx, d, old)
		}
	}
	return err
}

func (w *workload) list(ctx context.Context, d *document) error {
	var want []int
	for _, write := range slices.Backward(d.writes) {
		want = append(want, write.version)
	}
	want = slices.Compact(want)
	a, err := w.timed(ctx, call{Op: opList, Doc: d.key})
	if err == nil && !slices.Equal(a.Versions, want[:min(len(want), 20)]) {
		err = fmt.Errorf("the history of %s is %v, and should start %v", d.key, a.Versions, want)
	}
	return err
}

func (w *workload) restore(ctx context.Context, d *document, old write) error {
	if _, err := w.timed(ctx, call{Op: opRestore, Doc: d.key, Version: old.version}); err != nil {
		return err
	}
	d.draft = old.digest
	if err := w.read(ctx, w.do, call{Op: opReadDraft, Doc: d.key}, d.draft); err != nil {
		return err
	}
	return w.read(ctx, w.do, call{Op: opReadLive, Doc: d.key}, d.live)
}

// warmUp runs every operation on documents that it then removes.
func warmUp(ctx context.Context, s subject) error {
	const docs, revisions = 10, 20
	lastRev, keys := map[string]int{}, []string{}
	for d := range docs {
		keys = append(keys, fmt.Sprint("warm-up ", d))
		lastRev[keys[d]] = revisions
	}
	w := newWorkload(s)
	err := w.replay(ctx, func(yield func(corpus.Revision, error) bool) {
		for i := range docs * revisions {
			if !yield(corpus.Revision{Doc: keys[i%docs], Rev: i/docs + 1, Title: "Warm-up", Body: strings.Repeat(fmt.Sprintln("Line", i), 300)}, nil) {
				return
			}
		}
	}, lastRev)
	if err == nil {
		err = w.readAndRestore(ctx, counts{1000, 200, 200, 50})
	}
	if err != nil {
		return err
	}
	return s.forget(ctx, keys)
}
