package branch

import (
	"cmp"
	"context"

	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/edit"
	"github.com/galley/galley/internal/rules/lineage"
	"github.com/galley/galley/internal/rules/merge"
	"github.com/galley/galley/internal/rules/past"
	"github.com/galley/galley/internal/rules/unit"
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
	// Continues is the version on main that it comes of. Unlike its Parent, that may have been deleted.
	Continues int
	into      *line.Line
	// ours and theirs are the checksums of the two sides, which have been through BeforeSave.
	ours, theirs store.Checksum
	changed      bool // it has landed, as a new draft
}

// AsTheirs reports whether the content is that of the incoming side.
func (m *Landing) AsTheirs() bool { return m.Content.Sum == m.theirs }

// Onto merges the draft of a line on a branch with a version on main. With no version, it takes
// the draft as it is.
func Onto(ctx context.Context, t *line.Txn, l *line.Line, target store.Version, o MergeOptions) (*Landing, error) {
	base, err := merge.BaseToRelease(ctx, t, l, target.Number)
	if err != nil {
		return nil, err
	}
	m, err := mergeSides(ctx, t, l.At, base, side{l.Main, target}, side{l, l.DraftVersion}, o)
	if err != nil {
		return nil, err
	}
	// Blame must outlive the branch.
	m.Credits, err = past.Credits(ctx, t, l)
	return m, err
}

// Assembled is Onto for a line of units, of which e has been assembled for main.
func Assembled(ctx context.Context, t *line.Txn, l *line.Line, e edit.Edit, o MergeOptions) (*Landing, error) {
	own, err := t.Whole(ctx, l, l.DraftVersion)
	if err != nil {
		return nil, err
	}
	m := &Landing{Edit: e, Continues: l.Main.Published, into: l.Main, theirs: own.Content.Sum}
	if m.Kind, m.Parent = line.KindMerge, l.Main.Published; unit.Untouched(l) {
		m.Message = cmp.Or(o.Message, "Followed the keys of branch "+l.Branch)
		return m, nil
	}
	return m, m.comesFrom(side{l, l.DraftVersion}, o)
}

// mergeSides merges the draft at a place on a branch and a version on main, in either direction.
func mergeSides(ctx context.Context, t *line.Txn, p line.Place, base lineage.Base, ours, theirs side, o MergeOptions) (*Landing, error) {
	from, err := t.Whole(ctx, theirs.line, theirs.Version)
	if err != nil {
		return nil, err
	}
	m, merged := &Landing{into: ours.line, theirs: from.Content.Sum}, from
	if ours.Number != 0 {
		into, err := t.Whole(ctx, ours.line, ours.Version)
		if err != nil {
			return nil, err
		}
		if merged, err = merge.Wholes(t.Engine, p, base, into, from, o.Resolutions); err != nil {
			return nil, err
		}
		m.ours = into.Content.Sum
	}
	m.Edit = edit.From(line.KindMerge, merged)
	m.Parent, m.Continues = ours.Number, ours.Number
	if err := m.comesFrom(theirs, o); err != nil {
		return nil, err
	}
	return m, m.renumberSource(ctx, t)
}

// comesFrom gives the landing what the incoming side says of itself.
func (m *Landing) comesFrom(theirs side, o MergeOptions) error {
	d, err := line.DetailsOf(theirs.Version)
	m.MergedFrom = &line.VersionRef{Branch: theirs.line.Branch, Version: theirs.Number, ID: theirs.ID}
	m.Message, m.Metadata = cmp.Or(o.Message, d.Message), d.Metadata
	m.Authors = append(m.Authors, line.AuthorsOf(theirs.line, theirs.Version)...)
	return err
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
	v, err := t.SourceVersion(ctx, source, m.Source)
	m.SourceVersion = v.Number
	return err
}

// Prepare runs BeforeSave on content that nobody has saved yet.
func (m *Landing) Prepare(ctx context.Context, t *line.Txn) (err error) {
	if !m.OfUnits && m.Content.Sum != m.ours && m.Content.Sum != m.theirs {
		m.Content, err = t.BeforeSave(ctx, m.into.At, m.Content, false)
	}
	return err
}

// land makes the merge of a line on a branch the draft of the side that it is for.
func (m *Landing) land(ctx context.Context, t *line.Txn, l *line.Line) (err error) {
	t.Stamp(l.Line) // it is later than all on either line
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
