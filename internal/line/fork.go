package line

import (
	"cmp"
	"context"
	"slices"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/history"
	"github.com/galley/galley/store"
)

// This file makes a line on a branch read through to main.
//
// Until it is first written, such a line exists only in memory, with main's live
// version as its draft. From then on it has versions of its own, numbered onward
// from that one, its Fork. The versions up to the fork are read from main.

// Load is LineAt, except that a line on a branch comes with its main, and reads through to that.
func (t *Txn) Load(ctx context.Context, p Place, lock store.Lock) (*Line, error) {
	// Main comes first: its lock is what keeps two writers from both forking.
	main, err := t.LineAt(ctx, p.OnMain(), lock)
	if err != nil || p.Branch == "" {
		return main, err
	}
	l, err := t.LineAt(ctx, p, lock)
	if err != nil {
		return nil, err
	}
	l.Main, l.Doc = main, cmp.Or(l.Doc, main.Doc)
	l.Document, main.Document, main.Doc = l.Doc.ID, l.Doc.ID, l.Doc
	if l.Draft != 0 {
		return l, nil
	}
	if main.Draft == 0 {
		l.LastVersion = max(l.LastVersion, main.LastVersion)
		return l, nil
	}
	if l.DraftVersion, err = t.Version(ctx, main, main.ForBranches()); err != nil {
		return nil, err
	}
	n := l.DraftVersion.Number
	l.Unforked, l.Lineage = true, store.Lineage{Fork: n, Base: n}
	l.Draft, l.Latest, l.LastVersion, l.Token = n, n, max(n, l.LastVersion), main.Token
	l.EditedAt, l.EditedBy, l.UpdatedAt = l.DraftVersion.At, l.DraftVersion.Author, Later(l.UpdatedAt, main.UpdatedAt)
	if l.Work = min(main.Work, store.WorkAssembled); main.Live != 0 {
		l.Token = cmp.Or(main.LiveToken, main.Token)
	}
	return l, nil
}

// Published returns the place whose snapshots a ref means. Only main has any.
func (t *Txn) Published(ctx context.Context, ref address.Ref) (Place, error) {
	p, err := t.Resolve(ref)
	if err != nil {
		return Place{}, err
	}
	return p.OnMain(), t.Enter(ctx, p, store.LockNone)
}

// SourceOf returns the line of the source locale beside l, which may be empty.
func (t *Txn) SourceOf(ctx context.Context, l *Line) (*Line, error) {
	at := l.At
	at.Locale = at.Policy.SourceLocale
	return t.Load(ctx, at, store.LockNone)
}

// SourceVersion returns the version of a source that a translation was made from, or another with
// its content. It returns a zero version if the line has none.
func (t *Txn) SourceVersion(ctx context.Context, source *Line, of Source) (store.Version, error) {
	same, err := t.VersionIfStored(ctx, source, of.SourceVersion)
	if err != nil || history.Hex(same.Checksum) == of.SourceChecksum {
		return same, err
	}
	found, err := t.VersionsOf(ctx, source, store.VersionFilter{Checksum: history.ParseSum(of.SourceChecksum), Limit: 1})
	if err != nil || len(found) == 0 || history.Hex(found[0].Checksum) != of.SourceChecksum {
		return store.Version{}, err
	}
	return found[0].Version, nil
}

// ForBranches returns the version of a line on main that branches read through to.
func (l *Line) ForBranches() int { return cmp.Or(l.Live, l.Draft) }

// Owner returns the line that stores one of l's versions.
func (l *Line) Owner(number int) *Line {
	if l.Main != nil && number > 0 && number <= l.Fork {
		return l.Main
	}
	return l
}

// Fork readies a line that reads through to main for its first version.
func (t *Txn) Fork(ctx context.Context, l *Line) error {
	l.Unforked, l.DraftVersion.Blob = false, 0
	if err := t.SealStored(ctx, l.Main, l.Fork); err != nil {
		return err
	}
	return t.Insert(ctx, l)
}

// ForksOf returns the lines on branches that belong with a line on main.
func (t *Txn) ForksOf(ctx context.Context, l *Line) ([]store.Line, error) {
	if l.Branch != "" {
		return nil, nil
	}
	lines, err := t.Lines().List(ctx, []string{l.Document})
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(lines, func(o store.Line) bool { return o.Branch == "" || o.Locale != l.Locale }), nil
}
