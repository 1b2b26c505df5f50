package main

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/galley/galley/internal/bench/corpus"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
)

func TestMain(m *testing.M) { testdb.Main(m) }

// small runs the workload on two documents of seven revisions.
func small(ctx context.Context, s subject) (*workload, error) {
	w := newWorkload(s)
	err := w.replay(ctx, func(yield func(corpus.Revision, error) bool) {
		for i := range 14 {
			if !yield(corpus.Revision{Doc: fmt.Sprint(i % 2), Rev: i/2 + 1, Body: fmt.Sprint("text ", i)}, nil) {
				return
			}
		}
	}, map[string]int{"0": 7, "1": 7})
	if err == nil {
		err = w.readAndRestore(ctx, counts{4, 3, 5, 2})
	}
	return w, err
}

func TestTheWorkloadRunsOnEachSubject(t *testing.T) {
	for _, name := range []string{nameGalley, nameBare} {
		t.Run(name, func(t *testing.T) {
			testdb.Each(t, func(t *testing.T, db testdb.DB) {
				defer Recover(t)
				s := Must(open(t.Context(), name, string(db), ""))
				defer func() { Equal(s.close(), nil) }()
				done := map[string]int{}
				for op, times := range Must(small(t.Context(), s)).timings {
					done[op] = len(times)
				}
				Equal(done, map[string]int{opCreate: 2, opSave: 12, opPublish: 4, opReadLive: 4, opList: 3, opReadVersion: 5, opRestore: 2})
			})
		})
	}
}

// liar spoils the answers to one operation.
type liar struct {
	subject
	op string
}

func (l liar) do(ctx context.Context, c call) (answer, error) {
	a, err := l.subject.do(ctx, c)
	if c.Op == l.op {
		a.Digest, a.Versions = "", nil
	}
	return a, err
}

func TestAWrongReadStopsTheRun(t *testing.T) {
	defer Recover(t)
	for op, want := range map[string]string{opReadLive: "wrong text", opReadVersion: "wrong text", opReadDraft: "wrong text", opList: "should start"} {
		s := Must(open(t.Context(), nameGalley, string(testdb.SQLite(t)), ""))
		_, err := small(t.Context(), liar{s, op})
		True(err != nil && strings.Contains(err.Error(), want), op, err)
		Equal(s.close(), nil)
	}
}
