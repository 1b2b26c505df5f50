package model_test

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

const everything = 1000 // as a page size

// places returns all the lines that a document can have.
func places(doc galley.Ref) (all []galley.Ref) {
	for _, locale := range locales {
		all = append(all, in(locale, doc))
		for _, name := range branchNames {
			if slices.Contains(branchable, doc) {
				all = append(all, on(name, in(locale, doc)))
			}
		}
	}
	return all
}

// verifyAll compares every read with the model, so it finds what an operation changed and should not have.
func (m *machine) verifyAll() {
	for _, doc := range documents {
		m.verifyDocument(doc)
		for _, ref := range places(doc) {
			m.verifyLine(ref)
			m.verifyHistory(ref)
		}
	}
	for _, alias := range aliases {
		got, err := m.reader.Documents().Resolve(m.root(), alias)
		want, known := m.s.Aliases[alias]
		Is(err, when(!known, galley.ErrNotFound))
		Equal(got, want)
	}
	m.verifyLists()
	m.verifyBranches()
	m.verifySchedules()
	m.verifyWarnings()
	m.verifyLog()
	m.verifyPage()
	m.verifyCatalog()
	m.verifyGlossary()
}

func sameContent(got json.RawMessage, want page) { Equal(string(got), string(want.json())) }

func (m *machine) verifyDocument(ref galley.Ref) {
	got, err := m.reader.Documents().Get(m.root(), ref)
	d := m.s.Docs[ref]
	if Is(err, when(d == nil, galley.ErrNotFound)); d == nil {
		return
	}
	m.bind(d.ID, got.ID)
	Equal(document{d.ID, got.Parent, got.Position, got.Audience.Owner, got.Audience.Visibility, d.ArchivedWith}, *d)
	Equal(!got.ArchivedAt.IsZero(), d.ArchivedWith != 0)
	Equal(slices.Sorted(slices.Values(got.Aliases)), m.s.aliasesOf(ref))
	var want []galley.LocaleSummary
	for _, locale := range locales {
		if l := m.s.line(in(locale, ref)); l.Draft != 0 {
			want = append(want, galley.LocaleSummary{Locale: cmp.Or(locale, "en"), State: l.state(), Latest: slices.Max(l.numbers()), Draft: l.Draft, Live: l.Live})
		}
	}
	Equal(got.Locales, want)
}

// verifyLine reads the draft, what is live, and the list of versions.
func (m *machine) verifyLine(ref galley.Ref) {
	l := m.s.line(ref)
	number, v := m.s.view(ref)
	if _, known := m.s.Branches[ref.Branch]; ref.Branch != "" && !known {
		number = 0
	}
	draft, err := m.st.Drafts().Get(m.root(), ref)
	if Is(err, when(number == 0, galley.ErrNotFound)); number != 0 {
		Equal(draft.Version, number)
		sameContent(draft.Content, v.Page)
		m.verifyVersions(l)
	}
	if ref.Branch != "" {
		return
	}
	if number != 0 {
		Equal(draft.State, l.state())
		m.bind(l.Token.ID, string(draft.Token))
		if !slices.ContainsFunc(m.tokens[ref], func(t token) bool { return t.ID == l.Token.ID }) {
			m.tokens[ref] = append(m.tokens[ref], l.Token)
		}
	}
	live, err := m.st.Snapshots().Live(m.root(), ref)
	if Is(err, when(l.Live == 0, galley.ErrNotFound)); l.Live != 0 {
		m.sameSnapshot(live, l, l.LastSnapshot)
	}
}

func (m *machine) verifyVersions(l *line) {
	type summary struct {
		Number, Parent   int
		Checksum, Author string
		Pinned           bool
	}
	var got, want []summary
	for _, v := range slices.Backward(Must(m.reader.Versions().List(m.root(), l.Ref, &galley.ListOptions{Limit: everything})).Items) {
		if v.Branch == l.Ref.Branch {
			got = append(got, summary{v.Number, v.Parent, v.Checksum, v.Author, v.Pinned})
		}
	}
	for _, n := range l.numbers() {
		v := l.Versions[n]
		want = append(want, summary{n, v.Parent, v.Page.checksum(), v.Author, v.Pinned})
	}
	Equal(got, want)
}

func (m *machine) sameSnapshot(got galley.Snapshot, l *line, number int) {
	s := l.Snapshots[number]
	Equal([]int{got.Number, got.Version}, []int{number, s.Version})
	sameContent(got.Content, l.Versions[s.Version].Page)
	m.bind(s.Release, got.Release)
}

// verifyHistory reads each version with what is anchored to it, and each snapshot.
func (m *machine) verifyHistory(ref galley.Ref) {
	l := m.s.line(ref)
	for _, n := range l.numbers() {
		v := l.Versions[n]
		sameContent(Must(m.reader.Versions().Get(m.root(), ref, n)).Content, v.Page)
		m.verifyAnchors(ref, n)
	}
	if ref.Branch != "" || l.Draft == 0 {
		return
	}
	ticks := []int{0, m.s.Now}
	for n := 1; n <= l.LastSnapshot+1; n++ {
		s, kept := l.Snapshots[n]
		got, err := m.reader.Snapshots().Get(m.root(), ref, n)
		if Is(err, when(!kept || m.s.archived(ref), galley.ErrNotFound)); err == nil {
			m.sameSnapshot(got, l, n)
			ticks = append(ticks, s.From-1, s.From, s.Until)
		}
	}
	for _, tick := range slices.Compact(slices.Sorted(slices.Values(ticks))) {
		want := 0
		for n, s := range l.Snapshots {
			if s.From <= tick && (s.Until == 0 || tick < s.Until) && !m.s.archived(ref) {
				want = n
			}
		}
		got, err := m.reader.Snapshots().AsOf(m.root(), ref, at(tick).Add(time.Second/2))
		True(got.Number == want, ref, "at tick", tick, "had snapshot", got.Number, "and the model", l.Snapshots)
		if Is(err, when(want == 0, galley.ErrNotFound)); want != 0 {
			m.sameSnapshot(got, l, want)
		}
	}
}

func (m *machine) verifyAnchors(ref galley.Ref, number int) {
	v := m.s.line(ref).Versions[number]
	files := ""
	for _, a := range Must(m.reader.Attachments().List(m.root(), ref, number, nil)).Items {
		Equal(Must(m.reader.Attachments().Get(m.root(), ref, number, a.ID)).Data, upload(a.Kind).Data)
		files += a.Kind
	}
	Equal(files, v.Files)
	Equal(len(Must(m.reader.Annotations().List(m.root(), ref, number, nil)).Items), v.Annotations)
	got := Must(m.reader.References().From(m.root(), ref, number))
	if Equal(Map(got, func(l galley.Link) galley.Reference { return l.Reference }), v.Link.references()); len(got) > 0 {
		Equal(got[0].Dangling, !m.s.resolves(v.Link))
	}
}

func refOf(l *line) galley.Ref { return l.Ref }

func (m *machine) verifyBranches() {
	got := Must(m.reader.Branches().List(m.root(), nil)).Items
	got = slices.DeleteFunc(got, func(b galley.Branch) bool { return b.Name == unitBranch })
	Equal(Map(got, func(b galley.Branch) string { return b.Name }), slices.Sorted(maps.Keys(m.s.Branches)))
	for _, b := range got {
		Equal(b.State, m.s.Branches[b.Name].State)
		Equal(Must(m.reader.Branches().Get(m.root(), b.Name)), b)
		m.verifyApproval(b.Name)
		staged, want := map[galley.Ref]bool{}, map[galley.Ref]bool{}
		changes := Must(m.reader.Branches().Changes(m.root(), b.Name, nil)).Items
		for _, c := range changes {
			staged[c.Ref] = c.Unpublish
		}
		for _, l := range m.s.changes(b.Name) {
			want[l.Ref] = l.Staged
		}
		Equal(staged, want)
		Equal(len(changes), len(want))
	}
	notices := Map(m.notifications(), func(n galley.Notification) notice { return notice{n.Ref.Branch, n.Read} })
	Equal(notices, m.s.Notices)
	Equal(Must(m.reader.Notifications().Unread(m.as(reviewer))), len(slices.DeleteFunc(notices, func(n notice) bool { return n.Read })))
}

// verifyWarnings counts what each editor has been told of their schedules.
func (m *machine) verifyWarnings() {
	got, want := map[warning]int{}, map[warning]int{}
	for _, editor := range []string{"editor-1", "editor-2"} {
		for _, n := range Must(m.reader.Notifications().List(m.as(editor), &galley.NotificationListOptions{Limit: everything})).Items {
			if n.Kind == galley.NotificationScheduleCancelled || n.Kind == galley.NotificationScheduleOutdated {
				got[warning{editor, n.Kind, n.Ref}]++
			}
		}
	}
	for _, w := range m.s.Warnings {
		want[w]++
	}
	Equal(got, want)
}

func (m *machine) verifySchedules() {
	got, want := Must(m.reader.Schedules().List(m.root(), &galley.ScheduleListOptions{Limit: everything})).Items, m.s.byTime()
	Equal(len(got), len(want))
	for i, g := range got {
		m.bind(want[i].ID, g.ID)
		Equal(schedule{want[i].ID, g.Action, tickOf(g.At), g.By, g.Items, g.Branch, want[i].Ignore, g.Failure != ""}, want[i])
	}
}
