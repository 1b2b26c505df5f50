package model_test

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
)

// request is a save, a publish, or a read of the draft or of what is live. No two saves have the same content.
type request struct {
	Verb    string
	Base    galley.Token
	Content string
}

// answer is a draft or a snapshot, or a refusal.
type answer struct {
	Content           string
	Token             galley.Token
	Version, Snapshot int
	Conflict          bool // Token and Version are then the current ones
}

// register is one document, as it would be if requests took turns.
type register struct{ draft, live answer }

func (r register) step(q request, got answer) (bool, register) {
	switch {
	case q.Verb == "draft":
		return got == r.draft, r
	case q.Verb == "live":
		return got == r.live, r
	case q.Base != r.draft.Token && q.Base != galley.Force:
		return got == answer{Token: r.draft.Token, Version: r.draft.Version, Conflict: true}, r
	case q.Verb == "save":
		fresh := got.Token != r.draft.Token
		r.draft = answer{Content: q.Content, Token: got.Token, Version: r.draft.Version + 1, Snapshot: r.live.Snapshot}
		return fresh && got == r.draft, r
	case r.live.Version != r.draft.Version:
		r.draft.Snapshot++
		r.live = answer{Content: r.draft.Content, Version: r.draft.Version, Snapshot: r.draft.Snapshot}
	}
	return got == r.live, r
}

func linearizable(first answer, history []porcupine.Operation) porcupine.CheckResult {
	return porcupine.CheckOperationsTimeout(porcupine.Model{
		Init: func() any { return register{draft: first} },
		Step: func(r, q, a any) (bool, any) { return r.(register).step(q.(request), a.(answer)) },
	}, history, time.Minute)
}

func draftAnswer(d galley.Draft, err error) (answer, error) {
	return answer{Content: string(d.Content), Token: d.Token, Version: d.Version, Snapshot: d.Snapshot}, err
}

func liveAnswer(s galley.Snapshot, err error) (answer, error) {
	return answer{Content: string(s.Content), Version: s.Version, Snapshot: s.Number}, err
}

func send(ctx context.Context, st *galley.Store, ref galley.Ref, q request) (a answer) {
	var err error
	switch q.Verb {
	case "save":
		a, err = draftAnswer(st.Drafts().Save(ctx, ref, q.Base, json.RawMessage(q.Content), nil))
	case "publish":
		a, err = liveAnswer(st.Snapshots().Publish(ctx, ref, q.Base, nil))
	case "draft":
		a, err = draftAnswer(st.Drafts().Get(ctx, ref))
	default:
		if a, err = liveAnswer(st.Snapshots().Live(ctx, ref)); errors.Is(err, galley.ErrNotFound) {
			return answer{}
		}
	}
	if c, ok := errors.AsType[*galley.ConflictError](err); ok {
		return answer{Token: c.Token, Version: c.Version, Conflict: true}
	}
	return Must(a, err)
}

// record has clients race on one document, each through both stores, and then reads the outcome.
func record(t *testing.T, stores [2]*galley.Store, ref galley.Ref, first answer, seed uint64) []porcupine.Operation {
	const clients, requests = 6, 30
	var clock atomic.Int64 // orders calls and returns exactly, as the wall clock would not
	timed := func(client int, st *galley.Store, q request) porcupine.Operation {
		called := clock.Add(1)
		a := send(t.Context(), st, ref, q)
		return porcupine.Operation{ClientId: client, Input: q, Call: called, Output: a, Return: clock.Add(1)}
	}
	histories := make([][]porcupine.Operation, clients)
	var wg sync.WaitGroup
	for client := range clients {
		wg.Go(func() {
			defer Recover(t)
			r, seen := rand.New(rand.NewPCG(seed, uint64(client))), first.Token
			for i := range requests {
				q := request{Verb: []string{"save", "save", "publish", "draft", "live"}[r.IntN(5)], Base: seen}
				if q.Content = string(page{Body: 1 + i%19, N: i, Title: fmt.Sprint(ref.Key, "-", client)}.json()); r.IntN(5) == 0 {
					q.Base = galley.Force
				}
				o := timed(client, stores[r.IntN(2)], q)
				seen, histories[client] = cmp.Or(o.Output.(answer).Token, seen), append(histories[client], o)
			}
		})
	}
	wg.Wait()
	history := slices.Concat(histories...)
	for _, st := range stores {
		history = append(history, timed(0, st, request{Verb: "draft"}), timed(0, st, request{Verb: "live"}))
	}
	return history
}

func TestHistoriesAreLinearizable(t *testing.T) {
	testdb.Each(t, func(t *testing.T, db testdb.DB) {
		defer Recover(t)
		config := galley.Config{Collections: []galley.Collection{{Name: "posts"}}}
		stores := [2]*galley.Store{open(t, db, config), open(t, db, config)}
		rounds, requests, conflicts := 4, 0, 0
		if long {
			rounds = 200
		}
		for round := range rounds {
			ref := galley.Ref{Collection: "posts", Key: fmt.Sprint("round-", round)}
			first := Must(draftAnswer(stores[0].Drafts().Create(t.Context(), ref, page{}.json(), nil)))
			history := record(t, stores, ref, first, uint64(round))
			True(linearizable(first, history) == porcupine.Ok, "not linearizable:", history)
			for _, o := range history {
				if requests++; o.Output.(answer).Conflict {
					conflicts++
				}
			}
			if round == 0 {
				rejectsDoctored(first, history)
			}
		}
		True(conflicts > 0, "the clients never got in each other's way")
		Equal(Must(stores[1].Check(t.Context(), &galley.CheckOptions{Deep: true})).Violations, nil)
		t.Logf("%d histories of %d requests in all, %d of them refused as conflicts", rounds, requests, conflicts)
	})
}

// rejectsDoctored alters a true history as each of several bugs would.
func rejectsDoctored(first answer, history []porcupine.Operation) {
	last := len(history) - 1
	draft, live := history[last-1].Output.(answer), history[last].Output.(answer)
	for bug, doctor := range map[string]func(h []porcupine.Operation){
		"a stale draft":      func(h []porcupine.Operation) { h[last-1].Output = first },
		"a lost publication": func(h []porcupine.Operation) { h[last].Output = answer{} },
		"another's content": func(h []porcupine.Operation) {
			h[last].Output = answer{Content: "{}", Version: live.Version, Snapshot: live.Snapshot}
		},
		"a base not looked at": func(h []porcupine.Operation) {
			h[last].Input = request{"save", first.Token, "{}"}
			h[last].Output = answer{Content: "{}", Token: "next", Version: draft.Version + 1, Snapshot: draft.Snapshot}
		},
	} {
		doctored := slices.Clone(history)
		doctor(doctored)
		True(linearizable(first, doctored) == porcupine.Illegal, bug, "was accepted")
	}
}
