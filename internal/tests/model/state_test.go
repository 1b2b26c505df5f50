package model_test

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/galley/galley"
)

// Only branchable documents are edited on branches.
var (
	branchable = []galley.Ref{{Collection: "posts", Key: "a"}, {Collection: "notes", Key: "b"}}
	linking    = []galley.Ref{
		{Collection: "posts", Key: "c"}, {Collection: "notes", Key: "d"}, {Collection: "news", Key: "e"}, {Collection: "laws", Key: "f"},
	}
	documents   = slices.Concat(branchable, linking)
	locales     = []string{"", "fr"}
	words       = []string{"amber", "birch", "cedar", "delta"}
	fileLetters = []string{"a", "b"}
	models      = []string{"large", "small"}
)

// An id stands for something that Galley names at random; see machine.bind.
type id int

type link struct {
	To      galley.Ref
	Doc     id
	Version int
}

// value is what a version hands on to the next.
type value struct {
	Page  page
	Files string // a letter for each attachment
	Link  link
}

type version struct {
	value
	Parent      int
	Author      string
	Credit      string // who gave it its N, in a version that has been pruned
	At          int
	Pinned      bool
	Annotations int
	Model       string // that generated it
	Cost        float64
}

type snapshot struct {
	Version     int
	From, Until int // ticks of the clock
	Replaced    bool
	TakenDown   bool // it stands for a release that unpublished
	Release     id
}

type line struct {
	Ref       galley.Ref
	Versions  map[int]version
	Snapshots map[int]snapshot
	Token     token

	Draft, Live, Published, Autosave         int
	LastVersion, FirstSnapshot, LastSnapshot int
	Shelved                                  bool // it was live when it was archived

	Anchored bool // it has had a file or a reference

	// On a branch:
	Fork, Base, MergedAs int           // versions on main
	Origin               value         // the line without its own changes
	Shared               map[int]value // what it has in common with each version on main that has had a merge of it
	Taken                value         // from main, by the fork or the last update
	TakenAfter           int           // main's last snapshot at the time
	Staged               bool          // to be unpublished
}

type document struct {
	ID           id
	Parent       galley.Ref
	Position     int
	Owner        string
	Visibility   galley.Visibility
	ArchivedWith id
}

type branch struct {
	State    galley.BranchState
	Asked    bool   // the reviewer was, at some time
	Waiting  bool   // for the reviewer's answer
	Approves string // the state.fingerprint that the reviewer's last decision approved
}

type schedule struct {
	ID     id
	Action galley.ScheduleAction
	At     int
	By     string
	Items  []galley.ReleaseItem
	Branch string
	Ignore bool
	Failed bool
}

// notice is one of the reviewer's notifications.
type notice struct {
	Branch string
	Read   bool
}

// warning is a notification to the maker of a schedule.
type warning struct {
	To   string
	Kind galley.NotificationKind
	Ref  galley.Ref
}

// state is the model: all that a store should hold.
type state struct {
	Policy    policy
	Now       int
	Actor     string // who is acting
	Docs      map[galley.Ref]*document
	Lines     map[galley.Ref]*line
	Aliases   map[string]galley.Ref
	Branches  map[string]branch
	Schedules []schedule // in the order that they were made
	Notices   []notice
	Warnings  []warning
	Log       []publication

	Page    translated
	Catalog project
	Memory  map[[2]string]bool // each source text with a translation that it has had
	Term    string             // the glossary's

	lastID *id // shared with clones, so that an id never repeats
}

func newState() *state {
	return &state{
		Docs: map[galley.Ref]*document{}, Lines: map[galley.Ref]*line{}, Aliases: map[string]galley.Ref{},
		Branches: map[string]branch{}, Memory: map[[2]string]bool{}, lastID: new(id),
	}
}

func (s *state) newID() id {
	*s.lastID++
	return *s.lastID
}

func (s *state) clone() *state {
	c := *s
	c.Docs, c.Lines, c.Aliases, c.Branches = maps.Clone(s.Docs), maps.Clone(s.Lines), maps.Clone(s.Aliases), maps.Clone(s.Branches)
	c.Schedules, c.Notices, c.Log = slices.Clone(s.Schedules), slices.Clone(s.Notices), slices.Clone(s.Log)
	c.Memory, c.Warnings, c.Catalog.Shipped = maps.Clone(s.Memory), slices.Clone(s.Warnings), slices.Clone(s.Catalog.Shipped)
	for ref, d := range c.Docs {
		c.Docs[ref] = new(*d)
	}
	for ref, l := range c.Lines {
		l = new(*l)
		l.Versions, l.Snapshots, l.Shared = maps.Clone(l.Versions), maps.Clone(l.Snapshots), maps.Clone(l.Shared)
		c.Lines[ref] = l
	}
	return &c
}

func whole(ref galley.Ref) galley.Ref { return galley.Ref{Collection: ref.Collection, Key: ref.Key} }

func on(branch string, ref galley.Ref) galley.Ref {
	ref.Branch = branch
	return ref
}

func in(locale string, ref galley.Ref) galley.Ref {
	ref.Locale = locale
	return ref
}

func byName(a, b galley.Ref) int { return strings.Compare(a.String(), b.String()) }

func (s *state) doc(ref galley.Ref) *document { return s.Docs[whole(ref)] }

func (s *state) archived(ref galley.Ref) bool {
	return s.doc(ref) != nil && s.doc(ref).ArchivedWith != 0
}

// line returns an empty line where there is none, which add then stores.
func (s *state) line(ref galley.Ref) *line {
	if l := s.Lines[ref]; l != nil {
		return l
	}
	return &line{Ref: ref, Versions: map[int]version{}, Snapshots: map[int]snapshot{}, Shared: map[int]value{}}
}

// lines returns those that have versions and pass a test, in a fixed order.
func (s *state) lines(test func(*line) bool) (found []*line) {
	for _, ref := range slices.SortedFunc(maps.Keys(s.Lines), byName) {
		if l := s.Lines[ref]; l.Draft != 0 && test(l) {
			found = append(found, l)
		}
	}
	return found
}

// subtree returns a document and all that it owns.
func (s *state) subtree(ref galley.Ref) []galley.Ref {
	all := []galley.Ref{ref}
	for _, child := range documents {
		if d := s.Docs[child]; d != nil && d.Parent == ref {
			all = append(all, s.subtree(child)...)
		}
	}
	return all
}

func (s *state) main(l *line) *line { return s.line(on("", l.Ref)) }

// view returns the draft that an editor sees, or 0. A branch reads through to main.
func (s *state) view(ref galley.Ref) (int, value) {
	l := s.line(ref)
	if main := s.main(l); l.Draft == 0 {
		return main.shown(), main.Versions[main.shown()].value
	}
	return l.Draft, l.draft()
}

func (l *line) draft() value { return l.Versions[l.Draft].value }

func (l *line) shown() int { return cmp.Or(l.Live, l.Draft) }

func (l *line) has(number int) bool { return l.Versions[number].Author != "" }

func (l *line) numbers() []int { return slices.Sorted(maps.Keys(l.Versions)) }

func (l *line) change(number int, edit func(*version)) {
	v := l.Versions[number]
	edit(&v)
	l.Versions[number] = v
}

func (l *line) seal(number int) {
	if l.Autosave == number {
		l.Autosave = 0
	}
}

func (l *line) wasPublished(number int) bool {
	return slices.ContainsFunc(slices.Collect(maps.Values(l.Snapshots)), func(s snapshot) bool { return s.Version == number })
}

func (l *line) pinned() bool {
	return slices.ContainsFunc(l.numbers(), func(n int) bool { return l.Versions[n].Pinned })
}

func (l *line) state() galley.State {
	switch {
	case l.Live == l.Draft:
		return galley.StatePublished
	case l.Live != 0:
		return galley.StateChanged
	case l.FirstSnapshot != 0:
		return galley.StateUnpublished
	}
	return galley.StateDraft
}

// when returns err if a condition holds. Rules list these in cmp.Or, in order of precedence.
func when(condition bool, err error) error {
	if condition {
		return err
	}
	return nil
}

func (s *state) exists(ref galley.Ref) error {
	n, _ := s.view(ref)
	return when(n == 0 || s.hidden(ref), galley.ErrNotFound)
}

func (s *state) open(name string) error {
	b, known := s.Branches[name]
	return cmp.Or(when(name != "" && !known, galley.ErrNotFound), when(known && b.State != galley.BranchOpen, galley.ErrInvalid))
}

func (s *state) writable(ref galley.Ref) error {
	return cmp.Or(s.open(ref.Branch), s.exists(ref), when(s.archived(ref), galley.ErrInvalid))
}

func (s *state) docExists(ref galley.Ref) error {
	return when(s.doc(ref) == nil || s.hidden(ref), galley.ErrNotFound)
}

func (s *state) docWritable(ref galley.Ref) error {
	return cmp.Or(s.docExists(ref), when(s.archived(ref), galley.ErrInvalid))
}
