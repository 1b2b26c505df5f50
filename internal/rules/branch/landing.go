package branch

import (
	"cmp"
	"context"

	"github.com/galley/galley/internal/history"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/edit"
	"github.com/galley/galley/internal/rules/merge"
	"github.com/galley/galley/store"
)

// side is a version in a merge, with its line. A zero version is none.
type side struct {
	line *line.Line
	store.Version
}

// Landing is the result of merging one line on a branch with main, on its way to either.
type Landing struct {
	edit.Edit
	into *line.Line
	// AsTheirs says that the content is that of the incoming side, which has been
	// through BeforeSave.
	AsTheirs bool
	asOurs   bool // the same for the other side
	changed  bool // it has landed, as a new draft
}

// Onto merges the draft of a line on a branch with a version on main.
func Onto(ctx context.Context, t *line.Txn, l *line.Line, target store.Version, o MergeOptions) (*Landing, error) {
	base, err := merge.Base(ctx, t, l, target)
	if err != nil {
		return nil, err
	}
	return mergeSides(ctx, t, l.At, base, side{l.Main, target}, side{l, l.DraftVersion}, o)
}

// mergeSides merges the draft at a place on a branch and a version on main, in either direction.
func mergeSides(ctx context.Context, t *line.Txn, p line.Place, base line.Whole, ours, theirs side, o MergeOptions) (*Landing, error) {
	from, err := t.Whole(ctx, theirs.line, theirs.Version)
	if err != nil {
		return nil, err
	}
	m, merged := &Landing{into: ours.line}, from
	if ours.Number != 0 {
		into, err := t.Whole(ctx, ours.line, ours.Version)
		if err != nil {
			return nil, err
		}
		if merged, err = merge.Wholes(t.Engine, p, base, into, from, o.Resolutions); err != nil {
			return nil, err
		}
		m.asOurs = merged.Content.Sum == into.Content.Sum
	}
	d, err := line.DetailsOf(theirs.Version)
	if err != nil {
		return nil, err
	}
	m.Edit, m.AsTheirs = edit.From(line.KindMerge, merged), merged.Content.Sum == from.Content.Sum
	m.Parent, m.MergedFrom = ours.Number, &line.VersionRef{Branch: theirs.line.Branch, Version: theirs.Number, ID: theirs.ID}
	m.Message, m.Metadata = cmp.Or(o.Message, d.Message), d.Metadata
	return m, m.renumberSource(ctx, t)
}

// renumberSource gives a translation that changes lines the number that its source
// has on that side, or 0 if no version there has that content.
func (m *Landing) renumberSource(ctx context.Context, t *line.Txn) error {
	if m.SourceChecksum == "" {
		return nil
	}
	source, err := t.SourceOf(ctx, m.into)
	if err != nil {
		return err
	}
	same, err := t.VersionIfStored(ctx, source, m.SourceVersion)
	if err != nil || history.Hex(same.Checksum) == m.SourceChecksum {
		return err
	}
	found, err := t.VersionsOf(ctx, source, store.VersionFilter{Checksum: history.ParseSum(m.SourceChecksum), Limit: 1})
	if err != nil {
		return err
	}
	if m.SourceVersion = 0; len(found) > 0 && history.Hex(found[0].Checksum) == m.SourceChecksum {
		m.SourceVersion = found[0].Number
	}
	return nil
}

// Prepare runs BeforeSave on content that nobody has saved yet.
func (m *Landing) Prepare(ctx context.Context, t *line.Txn) (err error) {
	if !m.AsTheirs && !m.asOurs {
		m.Content, err = t.BeforeSave(ctx, m.into.At, m.Content, false)
	}
	return err
}

// land makes the merge of a line on a branch the draft of the side that it is for.
func (m *Landing) land(ctx context.Context, t *line.Txn, l *line.Line) (err error) {
	t.Stamp(l.Line) // it is later than all on either line, which the merge base relies on
	t.Stamp(l.Main.Line)
	if err := m.Prepare(ctx, t); err != nil {
		return err
	}
	if err := t.Insert(ctx, m.into); err != nil {
		return err
	}
	if m.changed, err = edit.Apply(ctx, t, m.into, &m.Edit); err != nil {
		return err
	}
	_, err = edit.PublishEachSave(ctx, t, m.into)
	return err
}
