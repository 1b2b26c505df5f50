package line

import (
	"cmp"
	"context"
	"errors"

	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/history"
	"github.com/galley/galley/store"
)

// The kinds of version.
const (
	KindSave     = "save"
	KindAutosave = "autosave"
	KindRestore  = "restore"
	KindMerge    = "merge"
	KindImport   = "import"
)

// Version returns one of the line's versions.
func (t *Txn) Version(ctx context.Context, l *Line, number int) (store.Version, error) {
	if number > 0 && number == l.DraftVersion.Number {
		return l.DraftVersion, nil
	}
	v, err := t.listedVersion(ctx, l, number)
	return v.Version, err
}

// VersionIfStored is Version, but gives a zero version for one that is not there.
func (t *Txn) VersionIfStored(ctx context.Context, l *Line, number int) (store.Version, error) {
	v, err := t.Version(ctx, l, number)
	if errors.Is(err, fault.ErrNotFound) {
		return store.Version{}, nil
	}
	return v, err
}

// OwnVersion returns a version that may be changed through the line.
func (t *Txn) OwnVersion(ctx context.Context, l *Line, number int) (store.ListedVersion, error) {
	if l.Owner(number) != l {
		return store.ListedVersion{}, fault.Errorf(fault.ErrInvalid, "version %d belongs to main, and cannot be changed through a branch", number)
	}
	return t.listedVersion(ctx, l, number)
}

func (t *Txn) listedVersion(ctx context.Context, l *Line, number int) (store.ListedVersion, error) {
	if number > 0 {
		found, err := t.Versions().List(ctx, store.VersionFilter{Lines: []int64{l.Owner(number).ID}, Min: number, Max: number})
		if err != nil {
			return store.ListedVersion{}, err
		}
		if len(found) > 0 {
			return found[0], nil
		}
	}
	return store.ListedVersion{}, l.noVersion(number)
}

func (l *Line) noVersion(number int) error { return fault.Missing("version", number, l.LastVersion) }

// VersionsOf lists a line's versions and then, on a branch, those that it inherits.
func (t *Txn) VersionsOf(ctx context.Context, l *Line, f store.VersionFilter) ([]store.ListedVersion, error) {
	f.Lines = []int64{l.ID}
	found, err := t.Versions().List(ctx, f)
	if err != nil || l.Fork == 0 || len(found) == f.Limit || f.ByView != nil {
		return found, err
	}
	f.Lines, f.Max, f.Limit = []int64{l.Main.ID}, min(cmp.Or(f.Max, l.Fork), l.Fork), f.Limit-len(found)
	inherited, err := t.Versions().List(ctx, f)
	return append(found, inherited...), err
}

// Publication returns one of the line's snapshots.
func (t *Txn) Publication(ctx context.Context, l *Line, number int) (store.Publication, error) {
	if number > 0 {
		found, err := t.Snapshots().List(ctx, store.SnapshotFilter{Lines: []int64{l.ID}, Max: number, Limit: 1})
		if err != nil {
			return store.Publication{}, err
		}
		if len(found) > 0 && found[0].Number == number {
			return found[0], nil
		}
	}
	return store.Publication{}, fault.Missing("snapshot", number, l.LastSnapshot)
}

// History reads content in this transaction.
func (t *Txn) History() history.Reader { return history.NewReader(t.Tx, t.Cache) }

// Packer changes the blobs of a line, which is locked and has its ID.
func (t *Txn) Packer(l *Line) history.Packer {
	return t.History().Packer(l.ID, &l.DraftVersion.Body, &l.Blobs)
}

// Content returns a version's verified content.
func (t *Txn) Content(ctx context.Context, v store.Version) (history.Content, error) {
	return t.History().Load(ctx, v.Line, v.Body, store.Blob{})
}
