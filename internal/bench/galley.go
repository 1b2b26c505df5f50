package main

import (
	"context"
	"os"
	"regexp"
	"runtime/metrics"
	"strconv"
	"time"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/bench/corpus"
	"github.com/galley/galley/internal/bench/dbopen"
)

// inProcess is what the subjects that run in this process share.
type inProcess struct{}

func (inProcess) peakMemory() int64 {
	status, _ := os.ReadFile("/proc/self/status") // only Linux has it
	m := regexp.MustCompile(`VmHWM:\s*(\d+) kB`).FindSubmatch(status)
	if m == nil {
		return 0
	}
	kB, _ := strconv.ParseInt(string(m[1]), 10, 64)
	return kB << 10
}

// measure times fn. Allocations are counted a span at a time, so only their mean is exact.
func measure(fn func()) answer {
	sample := []metrics.Sample{{Name: "/gc/heap/allocs:objects"}}
	metrics.Read(sample)
	before, start := sample[0].Value.Uint64(), time.Now()
	fn()
	took := time.Since(start)
	metrics.Read(sample)
	return answer{Took: took, allocs: sample[0].Value.Uint64() - before}
}

type galleySubject struct {
	inProcess
	st     *galley.Store
	tokens map[string]galley.Token
	decode bool // reads are timed up to a Go struct, and not to verified JSON
}

func openGalley(ctx context.Context, db string, cacheBytes int, decode bool) (subject, error) {
	backend, err := dbopen.Backend(ctx, db)
	if err != nil {
		return nil, err
	}
	st, err := galley.Open(ctx, backend, galley.Config{Collections: []galley.Collection{{Name: "pages"}}, CacheBytes: cacheBytes})
	return &galleySubject{st: st, tokens: map[string]galley.Token{}, decode: decode}, err
}

func (g *galleySubject) do(ctx context.Context, c call) (a answer, err error) {
	ctx = galley.WithActor(ctx, galley.Actor{ID: "editor-1"})
	ref, token := galley.Ref{Collection: "pages", Key: c.Doc}, g.tokens[c.Doc]
	var (
		draft   galley.Draft
		live    galley.Snapshot
		list    galley.Page[galley.VersionInfo]
		read    interface{ Decode(any) error }
		content corpus.Page
	)
	a = measure(func() {
		switch c.Op {
		case opCreate:
			draft, err = g.st.Drafts().Create(ctx, ref, c.Page, nil)
		case opSave:
			draft, err = g.st.Drafts().Save(ctx, ref, token, c.Page, nil)
		case opRestore:
			draft, err = g.st.Drafts().Restore(ctx, ref, token, c.Version, nil)
		case opPublish:
			live, err = g.st.Snapshots().Publish(ctx, ref, token, nil)
		case opList:
			list, err = g.st.Versions().List(ctx, ref, nil)
		case opReadLive:
			read, err = g.st.Snapshots().Live(ctx, ref)
		case opReadVersion:
			read, err = g.st.Versions().Get(ctx, ref, c.Version)
		case opReadDraft:
			read, err = g.st.Drafts().Get(ctx, ref)
		}
		if read != nil && err == nil && g.decode {
			err = read.Decode(&content)
		}
	})
	if read != nil && err == nil {
		err = read.Decode(&content)
		a.Digest = digest(content)
	}
	if draft.Token != "" {
		g.tokens[c.Doc] = draft.Token
	}
	a.Version = max(draft.Version, live.Version)
	for _, v := range list.Items {
		a.Versions = append(a.Versions, v.Number)
	}
	return a, err
}

func (g *galleySubject) forget(ctx context.Context, docs []string) error {
	for _, key := range docs {
		if _, err := g.st.Delete(ctx, galley.Ref{Collection: "pages", Key: key}, nil); err != nil {
			return err
		}
	}
	_, err := g.st.Events().Trim(ctx, time.Now().Add(time.Hour))
	return err
}

func (g *galleySubject) close() error { return g.st.Close() }
