package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/galley/galley/internal/bench/corpus"
	"github.com/galley/galley/internal/bench/dbopen"
)

// The subjects, as the report names them.
const (
	nameGalley   = "Galley"
	nameUncached = "no cache"
	nameDecoded  = "with Decode"
	nameBare     = "bare SQL"
	namePayload  = "Payload"
)

// result is one run of one subject.
type result struct {
	Ops        map[string]timing
	Size       int64 // right after the replay
	Compacted  int64 // at the end, after the restores and a full vacuum
	PeakMemory int64
}

type timing struct {
	Median, P99 time.Duration
	Allocs      int64
}

func open(ctx context.Context, name, db, payloadDir string) (subject, error) {
	switch name {
	case nameGalley, nameDecoded:
		return openGalley(ctx, db, 0, name == nameDecoded)
	case nameUncached:
		return openGalley(ctx, db, -1, false)
	case nameBare:
		return openBare(ctx, db)
	case namePayload:
		return openPayload(ctx, payloadDir, db)
	}
	return nil, fmt.Errorf("there is no subject %q", name)
}

// runSubject runs the workload on an empty database, and closes the subject.
func runSubject(ctx context.Context, s subject, db, history string) (r result, err error) {
	defer func() { err = errors.Join(err, s.close()) }()
	lastRev, _, err := corpus.Survey(history)
	w := newWorkload(s)
	// On PostgreSQL a vacuum of the empty tables would mislead the planner.
	reclaim, compact := "VACUUM", "VACUUM"
	if dbopen.IsPostgres(db) {
		reclaim, compact = "", "VACUUM FULL"
	}
	for _, step := range []func() error{
		func() error { return warmUp(ctx, s) },
		func() error { return execute(ctx, db, reclaim) },
		func() error { return w.replay(ctx, corpus.Read[corpus.Revision](history), lastRev) },
		func() (err error) { r.Size, err = dbopen.Size(ctx, db, ""); return err },
		func() error { return execute(ctx, db, "ANALYZE") },
		func() error { return w.readAndRestore(ctx, counts{2000, 500, 500, 100}) },
		func() error { r.PeakMemory = s.peakMemory(); return execute(ctx, db, compact) },
		func() (err error) { r.Compacted, err = dbopen.Size(ctx, db, ""); return err },
	} {
		if err == nil {
			err = step()
		}
	}
	r.Ops = map[string]timing{}
	for op, times := range w.timings {
		slices.Sort(times)
		r.Ops[op] = timing{times[len(times)/2], times[len(times)*99/100], int64(w.allocs[op]) / int64(len(times))}
	}
	return r, err
}

func execute(ctx context.Context, location, statement string) error {
	if statement == "" {
		return nil
	}
	db, err := dbopen.Pool(location)
	if err != nil {
		return err
	}
	_, err = db.ExecContext(ctx, statement)
	return errors.Join(err, db.Close())
}
