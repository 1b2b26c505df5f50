package model_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
	"github.com/galley/galley/translate/catalog"
)

const longOperations = 100_000

func TestSequencesMatchTheModel(t *testing.T) {
	testdb.Each(t, func(t *testing.T, db testdb.DB) {
		defer Recover(t)
		site := &site{t: t, db: db, pool: db.Pool(t), writing: connect(t, db), reading: connect(t, db)}
		defer func() { OK(errors.Join(site.writing.Close(), site.reading.Close())) }()

		counts, shrinking := tally{}, false
		rapid.Check(t, func(rt *rapid.T) {
			if long && counts.total() >= longOperations && !shrinking {
				return
			}
			failedBefore := shrinking
			shrinking = true
			m := machine{
				t: rt, site: site, base: t.Context(), s: newState(), counts: counts, follower: new(follower),
				names: map[id]string{}, ids: map[string]id{}, tokens: map[galley.Ref][]token{},
			}
			m.run()
			shrinking = failedBefore
		})
		t.Log(counts)
		if long {
			True(counts.total() >= longOperations, "too few operations; raise -timeout or -rapid.checks")
			for kind, c := range counts {
				True(c.done > 0, kind, "never succeeded")
			}
		}
	})
}

// tally counts the calls that were made, by kind.
type tally map[string]struct{ done, dry, refused int }

func (t tally) total() (n int) {
	for _, c := range t {
		n += c.done + c.dry + c.refused
	}
	return n
}

func (t tally) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "%d operations of %d kinds\n%-24s %7s %7s %7s", t.total(), len(t), "", "done", "dry run", "refused")
	for _, kind := range slices.Sorted(maps.Keys(t)) {
		fmt.Fprintf(&b, "\n%-24s %7d %7d %7d", kind, t[kind].done, t[kind].dry, t[kind].refused)
	}
	return b.String()
}

// at gives the time of a tick. Each step takes one.
func at(tick int) time.Time { return time.Date(2030, 1, 2, 10, 0, tick, 0, time.UTC) }

// tickOf gives 0 for the zero time.
func tickOf(t time.Time) int { return max(int(t.Sub(at(0)).Seconds()), 0) }

// machine runs one sequence on a store and on the model.
type machine struct {
	t      *rapid.T
	st     *galley.Store // has a cache
	reader *galley.Store // has none, so that it proves what is stored; in a transaction it is st
	s      *state
	counts tally

	site     *site
	follower *follower

	base, ctx context.Context // without the step's actor, and with
	actor     string
	branching bool // most steps are on branches, and on the documents that they change

	names  map[id]string
	ids    map[string]id
	tokens map[galley.Ref][]token // all that were seen
}

func (m *machine) run() {
	m.actAs("editor-1")
	m.s.Policy = m.anyPolicy()
	m.t.Logf("policies: %+v", m.s.Policy)
	m.openStores()
	m.wipe()
	m.startFollowing()
	m.startPage()
	Must(catalog.Create(m.ctx, m.st, app, []string{"fr"}, nil))
	for range 5 {
		m.step((*machine).create)
	}
	m.step((*machine).createBranch)
	var steps []func(*machine)
	m.branching = m.oneIn(3)
	for _, g := range m.generators() {
		steps = append(steps, slices.Repeat([]func(*machine){g.step}, g.weight)...)
	}
	m.t.Repeat(map[string]func(*rapid.T){"step": func(*rapid.T) { m.step(pick(m, steps...)) }})
	m.verifyAll()
	m.follow()
	Equal(Must(m.reader.Check(m.ctx, &galley.CheckOptions{Deep: true})).Violations, nil)
}

type generator struct {
	weight int
	step   func(*machine)
}

func (m *machine) generators() []generator {
	all := []generator{
		{10, (*machine).create}, {26, (*machine).save}, {4, (*machine).restore}, {3, (*machine).discard},
		{12, (*machine).publish}, {3, (*machine).unpublish}, {4, (*machine).release}, {3, (*machine).rollBack},
		{3, (*machine).pin}, {1, (*machine).markViewed}, {2, (*machine).prune}, {3, (*machine).attach}, {3, (*machine).annotate},
		{3, (*machine).move}, {2, (*machine).alias}, {2, (*machine).setAudience}, {1, (*machine).archive}, {3, (*machine).unarchive},
		{5, (*machine).deleteVersion}, {2, (*machine).deleteLocale}, {2, (*machine).deleteDocument},
		{2, (*machine).createBranch}, {12, (*machine).saveOnBranch}, {3, (*machine).update}, {3, (*machine).merge},
		{2, (*machine).releaseBranch}, {1, (*machine).abandon}, {2, (*machine).deleteBranch},
		{4, (*machine).review}, {1, (*machine).markRead},
		{5, (*machine).schedule}, {2, (*machine).reschedule}, {3, (*machine).runDue},
		{14, (*machine).translatePage}, {10, (*machine).editCatalog}, {1, (*machine).saveGlossary},
		{3, (*machine).generate}, {5, (*machine).read}, {1, (*machine).follow},
		{2, (*machine).maintain}, {1, (*machine).exportImport}, {3, (*machine).transact},
	}
	if !m.branching {
		return all
	}
	return append(all, []generator{
		{90, (*machine).saveOnBranch}, {30, (*machine).merge}, {25, (*machine).update}, {20, (*machine).releaseBranch}, {10, (*machine).review},
		{25, (*machine).save}, {25, (*machine).publish}, {10, (*machine).unpublish}, {12, (*machine).discard}, {10, (*machine).attach},
		{8, (*machine).rollBack}, {8, (*machine).schedule}, {5, (*machine).deleteVersion},
	}...)
}

func (m *machine) step(generate func(*machine)) {
	m.tick()
	m.actAs(pick(m, "editor-1", "editor-1", "editor-2"))
	generate(m)
}

func (m *machine) actAs(actor string) { m.actor, m.s.Actor, m.ctx = actor, actor, m.as(actor) }

// tick moves the clock, except in a transaction, all of which has one time.
func (m *machine) tick() {
	if !m.inTransaction() {
		m.s.Now++
	}
}

func (m *machine) inTransaction() bool { return m.st == m.reader }

// root sees everything, for the reads that compare the store with the model.
func (m *machine) root() context.Context {
	return galley.WithActor(m.base, galley.Actor{ID: "verifier", System: true})
}

func (m *machine) as(actor string) context.Context {
	if actor == outsider {
		return galley.WithActor(m.base, galley.Actor{ID: actor})
	}
	return galley.WithActor(m.base, galley.Actor{ID: actor, Teams: []string{"staff"}})
}

// even is made of bits because rapid's integers favour the first few choices.
var even = rapid.Custom(func(t *rapid.T) (n int) {
	for range 12 {
		if n *= 2; rapid.Bool().Draw(t, "bit") {
			n++
		}
	}
	return n
})

func (m *machine) below(n int) int { return even.Draw(m.t, "choice") % n }

func (m *machine) oneIn(n int) bool { return m.below(n) == n-1 }

func pick[T any](m *machine, from ...T) T { return from[m.below(len(from))] }

// anyLine returns a place on main, usually one that has versions.
func (m *machine) anyLine(among []galley.Ref) galley.Ref {
	if m.branching && slices.Equal(among, documents) && !m.oneIn(4) {
		among = branchable
	}
	found := m.s.lines(func(l *line) bool { return l.Ref.Branch == "" && slices.Contains(among, whole(l.Ref)) })
	if len(found) == 0 || m.oneIn(20) {
		return in(pick(m, locales...), pick(m, among...))
	}
	return pick(m, found...).Ref
}

// anyVersion is usually one that the line has.
func (m *machine) anyVersion(ref galley.Ref) int {
	l := m.s.line(ref)
	if l.Draft == 0 || m.oneIn(10) {
		return 1 + m.below(l.LastVersion+1)
	}
	return pick(m, l.numbers()...)
}

// errUnknown is a rule's answer where predicting would mean rewriting Galley. The call is not made.
var errUnknown = errors.New("the model cannot tell")

// op is one call with its prediction.
type op struct {
	kind string
	ref  galley.Ref // what it addresses, if that is a line or a document
	args any        // for the log of a failure
	dry  bool
	// rule changes the model, or returns the error that the call must give. If several apply, it joins them.
	rule func(*state) error
	call func() error
}

// do makes a call, compares the outcome and all that should have changed, and reports whether it took effect.
func (m *machine) do(o op) bool {
	before, after := m.s, m.s.clone()
	want := errors.Join(o.rule(after), after.claims(before))
	if errors.Is(want, errUnknown) {
		return false
	}
	err := o.call()
	m.t.Logf("%d: %s by %s: %s %+v dry=%t: %v", m.s.Now, o.kind, m.actor, o.ref, o.args, o.dry, err)
	kinds := []error{galley.ErrNotFound, galley.ErrExists, galley.ErrConflict, galley.ErrInvalid, galley.ErrForbidden, galley.ErrImmutable, galley.ErrReferenced}
	agree := slices.ContainsFunc(kinds, func(kind error) bool { return errors.Is(err, kind) && errors.Is(want, kind) })
	True(agree || (err == nil && want == nil), o.kind, "gave", err, "and the model", want)

	c := m.counts[o.kind]
	switch {
	case err != nil:
		c.refused++
		m.verifyDiscreet(o, err)
	case o.dry:
		c.dry++
	default:
		c.done++
		m.s = after
		m.s.remember()
	}
	m.counts[o.kind] = c

	m.verifyChanges(before, after, o.ref)
	return m.s == after
}

// verifyChanges reads what differs between two states, and ref. After a refusal or a dry run, that is what
// could have been left half done.
func (m *machine) verifyChanges(a, b *state, ref galley.Ref) {
	for _, doc := range documents {
		changed := !reflect.DeepEqual(a.Docs[doc], b.Docs[doc])
		if changed || doc == whole(ref) {
			m.verifyDocument(doc)
		}
		for _, place := range places(doc) {
			if place == ref || !reflect.DeepEqual(a.Lines[place], b.Lines[place]) || (changed && b.Lines[place] != nil) {
				m.verifyLine(place)
			}
		}
	}
	if !reflect.DeepEqual(a.Schedules, b.Schedules) {
		m.verifySchedules()
	}
	for name := range b.Branches {
		if a.approved(name) || b.approved(name) {
			m.verifyApproval(name)
		}
	}
	if !maps.Equal(a.Branches, b.Branches) || !slices.Equal(a.Notices, b.Notices) {
		m.verifyBranches()
	}
	if !slices.Equal(a.Warnings, b.Warnings) {
		m.verifyWarnings()
	}
	if !reflect.DeepEqual(a.Page, b.Page) {
		m.verifyPage()
	}
	if !reflect.DeepEqual(a.Catalog, b.Catalog) {
		m.verifyCatalog()
	}
}

// bind pairs an id with Galley's name for it. Neither may ever have another partner.
func (m *machine) bind(i id, name string) {
	if m.names[i] == "" && m.ids[name] == 0 {
		m.names[i], m.ids[name] = name, i
	}
	True(m.names[i] == name && m.ids[name] == i && (i == 0) == (name == ""), "id", i, "was", m.names[i], "and is", name, "which was", m.ids[name])
}
