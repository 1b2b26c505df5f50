package unit

import (
	"context"
	"slices"

	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/commit"
	"github.com/galley/galley/internal/rules/lineage"
	"github.com/galley/galley/internal/rules/merge"
	"github.com/galley/galley/internal/rules/review"
	"github.com/galley/galley/store"
)

// This file merges a branch's units into main's, and main's into the branch.

// Has reports whether a line on a branch, or its main, has units.
func Has(l *line.Line) bool { return l.Work != store.WorkSaves || l.Main.Work != store.WorkSaves }

// Untouched reports whether a line on a branch has nothing of its own: it reads through to main, or
// was forked only to be unpublished.
func Untouched(l *line.Line) bool {
	d, _ := line.DetailsOf(l.DraftVersion) // damage shows when its content is read
	return l.Unforked || (d.Placeholder && l.Work == store.WorkAssembled)
}

// Merger merges the units of one branch. It takes a source before its translations.
type Merger struct {
	t           *line.Txn
	resolutions []merge.Resolution
	sessions    map[string]*Session // by document
	rekeyed     map[string]bool     // the catalogs whose keys the branch renames or deletes
}

// NewMerger returns one for some locked lines on a branch. It changes those, and no copy of them.
func NewMerger(t *line.Txn, lines []*line.Line, resolutions []merge.Resolution) *Merger {
	m := &Merger{t, resolutions, map[string]*Session{}, map[string]bool{}}
	for _, l := range lines {
		if m.sessions[l.Document] == nil {
			m.sessions[l.Document] = &Session{t: t, at: l.At, doc: l.Doc, lock: store.LockEdit, lines: map[string]*line.Line{}, deleted: map[[2]string]Unit{}}
		}
		m.sessions[l.Document].lines[l.At.Locale] = l
	}
	return m
}

func (m *Merger) open(ctx context.Context, l *line.Line) (*Sheet, error) {
	if l.Main.Draft != 0 && (l.Main.Work == store.WorkSaves) != (l.Work == store.WorkSaves) {
		return nil, fault.Errorf(fault.ErrConflict, "it is saved directly on one side, and assembled from units on the other; delete its locale on one of them")
	}
	s := m.sessions[l.Document]
	if !l.At.Policy.Catalog {
		r, err := lineage.Read(ctx, m.t, l.ID)
		if err != nil {
			return nil, err
		}
		return s.openPage(ctx, l, r.Schema)
	}
	source, err := s.fetch(ctx, l.At.Policy.SourceLocale)
	if err != nil {
		return nil, err
	}
	keys, err := s.openKeys(ctx, source, nil)
	if err != nil || source == l {
		return keys, err
	}
	return s.openValues(ctx, keys, l, nil)
}

// openUpdated is open for an update or a release, which take no text that main has changed since it was merged.
func (m *Merger) openUpdated(ctx context.Context, l *line.Line) (*Sheet, error) {
	s := m.sessions[l.Document]
	s.updating = true
	defer func() { s.updating = false }()
	return m.open(ctx, l)
}

// Merge gives main the changes of a line. start gives main a placeholder, if it has no line.
func (m *Merger) Merge(ctx context.Context, l *line.Line, start func() error) error {
	if err := review.CheckEditable(l.Main); err != nil {
		return err
	}
	sh, err := m.open(ctx, l)
	if err != nil {
		return err
	}
	rewritten, err := m.settle(ctx, sh, mainUnit, false)
	if err != nil {
		return err
	}
	fresh := l.Main.Draft == 0
	if fresh {
		if err := start(); err != nil {
			return err
		}
	}
	moved, err := sh.move(ctx, line.ActionEdit)
	if err != nil {
		return err
	}
	if rewritten {
		err = Commit(ctx, m.t, l) // what it has assembled holds a text that was rejected
	} else if moved {
		err = commit.Line(ctx, m.t, l) // so that its later edits are dated after main's copies
	}
	if err != nil || (!moved && !fresh) {
		return err
	}
	return Commit(ctx, m.t, l.Main)
}

// HasNews reports whether an update has work to do on a line, though main has no new version for it.
func (m *Merger) HasNews(ctx context.Context, l *line.Line) (bool, error) {
	if l.Work == store.WorkSaves || l.Main.Work == store.WorkSaves {
		return false, nil
	}
	sh, err := m.openUpdated(ctx, l)
	if err != nil {
		return false, err
	}
	return len(sh.dirty) > 0 || slices.ContainsFunc(sh.strands, func(s *strand) bool {
		return slices.ContainsFunc(s.aspects(), func(a aspect) bool { return s.clashes(a, s.live) })
	}), nil
}

// Update brings a line up to main, whose units it reads through to already. It only has to settle
// what clashes, and be assembled again.
func (m *Merger) Update(ctx context.Context, l *line.Line) error {
	sh, err := m.openUpdated(ctx, l)
	if err != nil {
		return err
	}
	if _, err := m.settle(ctx, sh, liveUnit, true); err != nil {
		return err
	}
	if err := sh.writeOwn(ctx); err != nil {
		return err
	}
	if l.Base = l.Main.ForBranches(); Untouched(l) {
		return commit.Line(ctx, m.t, l)
	}
	return Commit(ctx, m.t, l)
}
