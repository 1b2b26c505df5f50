package faults

import (
	"context"
	"fmt"
	"strconv"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

// The crash tests have one writer for each of these collections.
var shelves = galley.Config{Collections: []galley.Collection{
	{Name: "left", Indexed: []galley.Field{{Path: "title"}}, Searched: []string{"title"}},
	{Name: "right"},
}}

// A writer takes numbered steps, each of them one write, so the number of steps that it
// has taken says exactly what its collection must hold. In each round it makes a book with
// two chapters, edits and publishes them, and deletes the book of the round before.
type writer struct {
	collection string
	done       int
}

const stepsPerRound = 8

func newWriters() []*writer {
	return Map(shelves.Collections, func(c galley.Collection) *writer { return &writer{collection: c.Name} })
}

// shelf is what a collection holds.
type shelf struct {
	Documents map[string]volume
	LastActor string // of the newest event
}

type volume struct {
	Versions   []post
	Live       int
	Attachment string
}

// step is one write: the keys that it touches, and what it does to them.
type step struct {
	verb    string
	keys    []string
	actor   string
	content post
}

var prose = letters(seeded(1), 6000)

func stepAt(n int) step {
	keysOf := func(round int) []string {
		book := "book-" + strconv.Itoa(round)
		return []string{book, book + "-1", book + "-2"}
	}
	round := n / stepsPerRound
	keys := keysOf(round)
	s := [stepsPerRound]step{
		{verb: "create", keys: keys}, {verb: "save", keys: keys[1:2]}, {verb: "publish", keys: keys[1:2]},
		{verb: "save", keys: keys[1:2]}, {verb: "save", keys: keys[2:]}, {verb: "release", keys: keys},
		{verb: "save", keys: keys[:1]}, {verb: "delete", keys: keysOf(round - 1)},
	}[n%stepsPerRound]
	if s.verb == "delete" && round == 0 {
		s = step{verb: "save", keys: keys[:1]}
	}
	s.actor = "step-" + strconv.Itoa(n)
	s.content = post{Title: s.actor, Body: prose + s.actor}
	return s
}

// advance takes the next step.
func (w *writer) advance(ctx context.Context, st *galley.Store) (err error) {
	s := stepAt(w.done)
	ctx = as(ctx, s.actor)
	refs := Map(s.keys, func(k string) galley.Ref { return galley.Ref{Collection: w.collection, Key: k} })
	switch s.verb {
	case "create":
		err = st.Transact(ctx, func(ctx context.Context, tx *galley.Store) error {
			opts := galley.CreateOptions{SaveOptions: galley.SaveOptions{Attachments: []galley.Upload{upload(s.actor)}}}
			for _, ref := range refs {
				if _, err := tx.Drafts().Create(ctx, ref, s.content, &opts); err != nil {
					return err
				}
				opts.Parent = refs[0]
			}
			return nil
		})
	case "save":
		_, err = st.Drafts().Save(ctx, refs[0], galley.Force, s.content, nil)
	case "publish":
		_, err = st.Snapshots().Publish(ctx, refs[0], galley.Force, nil)
	case "release":
		_, err = st.Releases().Publish(ctx, Map(refs, forced), nil)
	case "delete":
		_, err = st.Delete(ctx, refs[0], nil)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", s.actor, err)
	}
	w.done++
	return nil
}

func forced(ref galley.Ref) galley.ReleaseItem {
	return galley.ReleaseItem{Ref: ref, Base: galley.Force}
}

// shelfAfter returns what some steps leave. Nothing outlasts the round after its own.
func shelfAfter(steps int) shelf {
	want := shelf{Documents: map[string]volume{}}
	for n := max(0, steps/stepsPerRound-1) * stepsPerRound; n < steps; n++ {
		s := stepAt(n)
		want.LastActor = s.actor
		for _, k := range s.keys {
			v := want.Documents[k]
			switch s.verb {
			case "create":
				want.Documents[k] = volume{Versions: []post{s.content}, Attachment: s.actor}
			case "save":
				want.Documents[k] = volume{append(v.Versions, s.content), v.Live, v.Attachment}
			case "publish", "release":
				want.Documents[k] = volume{v.Versions, len(v.Versions), v.Attachment}
			case "delete":
				delete(want.Documents, k)
			}
		}
	}
	return want
}

func (w *writer) stored(ctx context.Context, st *galley.Store) shelf {
	got := shelf{Documents: map[string]volume{}}
	for _, item := range Must(st.List(ctx, w.collection, &galley.Query{Drafts: true, Limit: 1000})).Items {
		v := volume{Versions: make([]post, item.Version)}
		for i := range v.Versions {
			OK(Must(st.Versions().Get(ctx, item.Ref, i+1)).Decode(&v.Versions[i]))
		}
		if item.Live {
			v.Live = Must(st.Snapshots().Live(ctx, item.Ref)).Version
		}
		for _, a := range Must(st.Attachments().List(ctx, item.Ref, 1, nil)).Items {
			v.Attachment += string(Must(st.Attachments().Get(ctx, item.Ref, 1, a.ID)).Data)
		}
		got.Documents[item.Ref.Key] = v
	}
	for _, e := range Must(st.Events().List(ctx, &galley.EventListOptions{Collection: w.collection, Limit: 1})).Items {
		got.LastActor = e.Actor
	}
	return got
}

// survived asserts that the store has every acknowledged step, and all or nothing of the one
// that each writer had under way. It returns how many of those had committed.
func survived(ctx context.Context, st *galley.Store, writers []*writer) (unacknowledged int) {
	for _, w := range writers {
		got := w.stored(ctx, st)
		if got.LastActor == stepAt(w.done).actor {
			w.done++
			unacknowledged++
		}
		Equal(got, shelfAfter(w.done))
	}
	sound(ctx, st)
	return unacknowledged
}

// carriesOn asserts that each writer can do another round, and returns all their steps.
func carriesOn(ctx context.Context, st *galley.Store, writers []*writer) (steps int) {
	for _, w := range writers {
		for range stepsPerRound {
			OK(w.advance(ctx, st))
		}
		steps += w.done
	}
	Equal(survived(ctx, st, writers), 0)
	return steps
}
