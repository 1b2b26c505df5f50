// Replay saves a real edit history, publishes each fifth revision and each last
// one, then reads every version back and compares it.
//
//	go run ./examples/replay [-db FILE_OR_POSTGRES_URL] history.jsonl[.zst]
//
// Each line of the history has "doc", "rev" (from 1), "title", "body" and
// optionally "author". Without -db it uses a temporary SQLite file.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"time"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/bench/corpus"
	"github.com/galley/galley/internal/bench/dbopen"
)

func main() {
	db := flag.String("db", "", "a SQLite `file` or a postgres:// URL (default: a temporary file)")
	flag.Usage = func() {
		fmt.Fprintln(os.Stderr, "usage: replay [-db FILE_OR_POSTGRES_URL] history.jsonl[.zst]")
		flag.PrintDefaults()
	}
	flag.Parse()
	if flag.NArg() != 1 {
		flag.Usage()
		os.Exit(2)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, *db, flag.Arg(0), os.Stdout, os.Stderr)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "replay:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, db, path string, out, progress io.Writer) error {
	lastRev, total, err := corpus.Survey(path)
	if err != nil {
		return err
	}
	if db == "" {
		dir, err := os.MkdirTemp("", "galley-replay-")
		if err != nil {
			return err
		}
		defer os.RemoveAll(dir)
		db = filepath.Join(dir, "replay.db")
	}
	backend, err := dbopen.Backend(ctx, db)
	if err != nil {
		return err
	}
	defer backend.Close()
	// Without a cache, every read that is compared comes from the database.
	st, err := galley.Open(ctx, backend, galley.Config{Collections: []galley.Collection{{Name: "pages"}}, CacheBytes: -1})
	if err != nil {
		return err
	}

	r := &replay{st: st, lastRev: lastRev, tokens: map[string]galley.Token{}, timings: map[string][]time.Duration{}}
	for _, pass := range []struct {
		name string
		step func(context.Context, corpus.Revision) error
	}{{"saved", r.save}, {"compared", r.compare}} {
		done := 0
		for rev, err := range corpus.Read[corpus.Revision](path) {
			if err == nil {
				err = pass.step(ctx, rev)
			}
			if err != nil {
				return err
			}
			if done++; done%500 == 0 || done == total {
				fmt.Fprintf(progress, "%s %d of %d\n", pass.name, done, total)
			}
		}
	}

	size, err := dbopen.Size(ctx, db, "galley_")
	if err != nil {
		return err
	}
	r.report(out, total, size)
	return nil
}

type replay struct {
	st       *galley.Store
	lastRev  map[string]int
	tokens   map[string]galley.Token
	versions []int // each revision's version, in order; one that changes nothing adds none
	compared int
	bytes    int
	timings  map[string][]time.Duration
}

func refOf(rev corpus.Revision) galley.Ref { return galley.Ref{Collection: "pages", Key: rev.Doc} }

func (r *replay) save(ctx context.Context, rev corpus.Revision) error {
	ctx = galley.WithActor(ctx, galley.Actor{ID: rev.Author})
	var draft galley.Draft
	var err error
	if start := time.Now(); rev.Rev == 1 {
		draft, err = r.st.Drafts().Create(ctx, refOf(rev), rev.Page(), nil)
		r.took("create", start)
	} else {
		draft, err = r.st.Drafts().Save(ctx, refOf(rev), r.tokens[rev.Doc], rev.Page(), nil)
		r.took("save", start)
	}
	if errors.Is(err, galley.ErrExists) {
		return fmt.Errorf("the database holds %s from an earlier replay; name an empty one with -db", refOf(rev))
	} else if err != nil {
		return err
	}
	r.tokens[rev.Doc], r.versions, r.bytes = draft.Token, append(r.versions, draft.Version), r.bytes+len(rev.Body)

	if rev.Rev%5 == 0 || rev.Rev == r.lastRev[rev.Doc] {
		defer r.took("publish", time.Now())
		_, err = r.st.Snapshots().Publish(ctx, refOf(rev), draft.Token, nil)
	}
	return err
}

func (r *replay) compare(ctx context.Context, rev corpus.Revision) error {
	start := time.Now()
	version, err := r.st.Versions().Get(ctx, refOf(rev), r.versions[r.compared])
	r.took("read version", start)
	r.compared++
	if err == nil {
		err = same(rev, version.Decode)
	}
	if err != nil || rev.Rev != r.lastRev[rev.Doc] {
		return err
	}
	start = time.Now()
	live, err := r.st.Snapshots().Live(ctx, refOf(rev))
	r.took("read live", start)
	if err != nil {
		return err
	}
	return same(rev, live.Decode)
}

func same(rev corpus.Revision, decode func(any) error) error {
	var got corpus.Page
	if err := decode(&got); err != nil {
		return err
	}
	if got != rev.Page() {
		return fmt.Errorf("%s revision %d came back different", rev.Doc, rev.Rev)
	}
	return nil
}

func (r *replay) took(operation string, start time.Time) {
	r.timings[operation] = append(r.timings[operation], time.Since(start))
}

func (r *replay) report(out io.Writer, total int, size int64) {
	fmt.Fprintf(out, "\n%d revisions of %d documents, all read back unchanged\n\n", total, len(r.lastRev))
	fmt.Fprintf(out, "%-14s %7s %12s %12s\n", "operation", "count", "median µs", "p99 µs")
	for _, operation := range []string{"create", "save", "publish", "read version", "read live"} {
		if times := slices.Sorted(slices.Values(r.timings[operation])); len(times) > 0 {
			fmt.Fprintf(out, "%-14s %7d %12d %12d\n", operation, len(times),
				times[len(times)/2].Microseconds(), times[len(times)*99/100].Microseconds())
		}
	}
	fmt.Fprintf(out, "\n%.1f MB of text in a database of %.2f MB\n", float64(r.bytes)/1e6, float64(size)/1e6)
}
