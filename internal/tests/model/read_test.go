package model_test

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/galley/galley"
	"github.com/galley/galley/diff"
	. "github.com/galley/galley/internal/tests/expect"
)

// read makes the reads that are derived from what verifyLine and verifyHistory compare, for one line.
func (m *machine) read() {
	l := m.s.line(m.anyLine(documents))
	if l.Draft == 0 {
		return
	}
	m.t.Logf("%d: read %s", m.s.Now, l.Ref)
	m.readSnapshots(l)
	m.readField(l)
	m.readBlame(l)
	m.readDiff(l, m.s.line(m.anyLine(documents)))
	m.readGenerations(l)
	m.readFiles(whole(l.Ref))
	m.readReferrers(l)
	m.readChildren(whole(l.Ref))
}

// published returns the numbers of the snapshots that readers can get, newest first.
func (s *state) published(l *line) []int {
	if s.archived(l.Ref) {
		return nil
	}
	return newestFirst(l.Snapshots)
}

func newestFirst[T any](byNumber map[int]T) []int {
	return slices.SortedFunc(maps.Keys(byNumber), func(a, b int) int { return b - a })
}

func (m *machine) readSnapshots(l *line) {
	info, err := m.reader.Snapshots().LiveInfo(m.root(), l.Ref)
	if Is(err, when(l.Live == 0, galley.ErrNotFound)); err == nil {
		Equal([]any{info.Number, info.Checksum}, []any{l.LastSnapshot, l.Versions[l.Live].Page.checksum()})
	}
	got, err := m.reader.Snapshots().List(m.root(), l.Ref, &galley.PageOptions{Limit: everything})
	Is(err, when(m.s.archived(l.Ref), galley.ErrNotFound))
	Equal(Map(got.Items, func(s galley.SnapshotInfo) [4]int {
		return [4]int{s.Number, s.Version, tickOf(s.PublishedAt), tickOf(s.Until)}
	}), Map(m.s.published(l), func(n int) [4]int {
		return [4]int{n, l.Snapshots[n].Version, l.Snapshots[n].From, l.Snapshots[n].Until}
	}))
}

func (m *machine) readField(l *line) {
	type entry struct {
		Version, Snapshot int
		Value             string
	}
	o := galley.FieldHistoryOptions{Limit: 1 + m.below(4), Snapshots: !m.s.archived(l.Ref) && m.oneIn(2), ChangesOnly: m.oneIn(2)}
	entryOf := func(version, snapshot int) entry {
		return entry{version, snapshot, strconv.Itoa(l.Versions[version].Page.N)}
	}
	want := Map(newestFirst(l.Versions), func(n int) entry { return entryOf(n, 0) })
	if o.Snapshots {
		want = Map(m.s.published(l), func(n int) entry { return entryOf(l.Snapshots[n].Version, n) })
	}
	if o.ChangesOnly {
		slices.Reverse(want)
		want = slices.CompactFunc(want, func(a, b entry) bool { return a.Value == b.Value })
		slices.Reverse(want)
	}
	var got []entry
	for more := true; more; more = o.Cursor != "" {
		found := Must(m.reader.Versions().FieldHistory(m.root(), l.Ref, "n", &o))
		got = append(got, Map(found.Items, func(v galley.FieldValue) entry { return entry{v.Version, v.Snapshot, string(v.Value)} })...)
		o.Cursor = found.Next
	}
	Equal(got, want)
}

// blame returns the stored version that gave one its N, and who wrote that.
func (l *line) blame(n int) (int, string) {
	for l.Versions[l.Versions[n].Parent].Page.N == l.Versions[n].Page.N {
		n = l.Versions[n].Parent
	}
	return n, cmp.Or(l.Versions[n].Credit, l.Versions[n].Author)
}

// readBlame knows whom to blame only where no branch has been merged.
func (m *machine) readBlame(l *line) {
	n := pick(m, l.numbers()...)
	all := Must(m.reader.Versions().Blame(m.root(), galley.Point{Ref: l.Ref, Version: n}))
	got := all[slices.IndexFunc(all, func(a galley.Attribution) bool { return a.Path == "/n" })]
	n, author := l.blame(n)
	if Equal(got.Text, strconv.Itoa(l.Versions[n].Page.N)); slices.Contains(linking, whole(l.Ref)) {
		Equal([]any{got.Version, got.Author}, []any{n, author})
	}
}

func (m *machine) readDiff(from, to *line) {
	n, live := pick(m, from.numbers()...), m.oneIn(2)
	target := to.Draft
	if live {
		target = to.Live
	}
	got, err := m.reader.Versions().Diff(m.root(), galley.Point{Ref: from.Ref, Version: n}, galley.Point{Ref: to.Ref, Live: live})
	if Is(err, when(target == 0, galley.ErrNotFound)); err != nil {
		return
	}
	var want []string
	before, after := from.Versions[n].Page.fields(), to.Versions[target].Page.fields()
	for _, name := range slices.Sorted(maps.Keys(before)) {
		if before[name] != after[name] {
			want = append(want, fmt.Sprintf("/%s %s %s", name, before[name], after[name]))
		}
	}
	Equal(Map(got.Changes, func(c diff.Change) string { return fmt.Sprintf("%s %s %s", c.Path, c.Before, c.After) }), want)
}

func (m *machine) readGenerations(l *line) {
	model, newest := pick(m, models...), 0
	for _, n := range l.numbers() {
		if l.Versions[n].Model == model {
			newest = n
		}
	}
	found, err := m.reader.Versions().FindBySignature(m.root(), l.Ref, galley.ModelSettings{Model: model}.Signature())
	Is(err, when(newest == 0, galley.ErrNotFound))
	Equal(found.Number, newest)

	got, want := map[string]float64{}, map[string]float64{}
	for _, c := range Must(m.reader.Versions().Costs(m.root(), whole(l.Ref))) {
		got[c.Ref.String()+c.Model] = c.Total
	}
	for _, each := range m.s.linesOf(m.s.subtree(whole(l.Ref))...) {
		for _, v := range each.Versions {
			if v.Model != "" {
				want[whole(each.Ref).String()+v.Model] += v.Cost
			}
		}
	}
	Equal(got, want)
}

// readFiles compares the newest version that has each file. The model does not know which were carried.
func (m *machine) readFiles(doc galley.Ref) {
	got, want := map[string]int{}, map[string]int{}
	for _, a := range Must(m.reader.Attachments().ListAll(m.root(), doc, &galley.AttachmentListOptions{Limit: everything})).Items {
		got[a.Ref.Locale+a.Kind] = max(got[a.Ref.Locale+a.Kind], a.Version)
	}
	for _, locale := range locales {
		for n, v := range m.s.line(in(locale, doc)).Versions {
			for _, letter := range v.Files {
				want[locale+string(letter)] = max(want[locale+string(letter)], n)
			}
		}
	}
	Equal(got, want)
}

func (m *machine) readReferrers(to *line) {
	o := galley.ReferenceListOptions{Limit: everything, History: m.oneIn(2)}
	var want []string
	for _, l := range m.s.Lines {
		for n, v := range l.Versions {
			current := (m.s.isDraft(l, n) || n == l.Live) && !m.s.archived(l.Ref)
			if v.Link.To == to.Ref && v.Link.Doc == m.s.doc(to.Ref).ID && (current || o.History) {
				want = append(want, fmt.Sprint(l.Ref, n, !m.s.resolves(v.Link)))
			}
		}
	}
	links := Must(m.reader.References().To(m.root(), in(cmp.Or(to.Ref.Locale, "en"), to.Ref), &o)).Items
	got := Map(links, func(k galley.Link) string { return fmt.Sprint(k.From, k.FromVersion, k.Dangling) })
	Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want)))
}

func (m *machine) readChildren(parent galley.Ref) {
	o := galley.ChildListOptions{Archived: m.oneIn(2)}
	want := slices.DeleteFunc(slices.Clone(documents), func(ref galley.Ref) bool {
		d := m.s.Docs[ref]
		return d == nil || d.Parent != parent || (d.ArchivedWith != 0 && !o.Archived) || m.s.onlyOnBranches(ref)
	})
	slices.SortFunc(want, func(a, b galley.Ref) int { return m.s.Docs[a].Position - m.s.Docs[b].Position })
	got := Must(m.reader.Documents().Children(m.root(), parent, &o)).Items
	Equal(Map(got, func(d galley.Document) galley.Ref { return d.Ref }), want)
}
