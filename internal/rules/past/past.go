// Package past reads a line's history: its versions, what they cost, what changed between two points,
// one field through time, and who wrote what.
//
// It writes nothing but the mark that a version has been viewed, and the credits that outlive pruning.
package past

import (
	"context"
	"encoding/json"
	"time"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/check"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/page"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/store"
)

// Version is one as it is read.
type Version struct {
	Line    *line.Line // that it was read through
	Record  store.ListedVersion
	Details line.Details
	Content json.RawMessage // only Get reads it
}

func versionOf(l *line.Line, v store.ListedVersion) (Version, error) {
	d, err := line.DetailsOf(v.Version)
	return Version{Line: l, Record: v, Details: d}, err
}

// Filter selects and orders versions.
type Filter struct {
	Kind, Author, Signature string
	ByLastViewed            bool
}

// versionKey is a version's place in either order.
type versionKey struct {
	Number int
	Viewed time.Time `json:",omitzero"`
}

// List returns a line's versions, newest first.
func List(ctx context.Context, t *line.Txn, ref address.Ref, f Filter, o page.Options) (page.Page[Version], error) {
	if err := check.Text("the filter", f.Kind+f.Author+f.Signature, 2*check.MaxKey); err != nil {
		return page.Page[Version]{}, err
	}
	l, err := t.FindHistory(ctx, ref)
	if err != nil {
		return page.Page[Version]{}, err
	}
	return page.List[versionKey, store.ListedVersion, Version]{
		Fetch: func(last versionKey, n int) ([]store.ListedVersion, error) {
			// Versions newer than the line that was read would have the wrong flags.
			filter := store.VersionFilter{Max: l.Latest, Kind: f.Kind, Author: f.Author, Signature: f.Signature, Limit: n}
			if f.ByLastViewed {
				filter.ByView = &store.Mark{Version: last.Number, ViewedAt: last.Viewed}
			} else if last.Number != 0 {
				filter.Max = min(last.Number-1, l.Latest)
			}
			if filter.Max < 1 {
				return nil, nil
			}
			return t.VersionsOf(ctx, l, filter)
		},
		Key: func(v store.ListedVersion) versionKey { return versionKey{v.Number, v.ViewedAt} },
		Item: func(record store.ListedVersion) (Version, bool, error) {
			v, err := versionOf(l, record)
			return v, true, err
		},
	}.Page(o)
}

// Get returns a version with its content.
func Get(ctx context.Context, t *line.Txn, ref address.Ref, number int) (Version, error) {
	l, record, err := t.FindVersion(ctx, ref, number, false)
	if err != nil {
		return Version{}, err
	}
	c, err := t.Content(ctx, record.Version)
	if err != nil {
		return Version{}, err
	}
	v, err := versionOf(l, record)
	v.Content = t.History().HandOver(c)
	return v, err
}

// FindBySignature returns the newest version that was generated with some settings.
func FindBySignature(ctx context.Context, t *line.Txn, ref address.Ref, signature string) (Version, error) {
	if err := check.Name("the signature", signature, check.MaxName); err != nil {
		return Version{}, err
	}
	l, err := t.FindHistory(ctx, ref)
	if err != nil {
		return Version{}, err
	}
	found, err := t.VersionsOf(ctx, l, store.VersionFilter{Signature: signature, Limit: 1})
	if err != nil {
		return Version{}, err
	}
	if len(found) == 0 {
		return Version{}, fault.Errorf(fault.ErrNotFound, "no version has the signature %q", signature)
	}
	return versionOf(l, found[0])
}

// MarkViewed records that a version is being looked at now.
func MarkViewed(ctx context.Context, t *line.Txn, ref address.Ref, number int) error {
	l, v, err := t.LockVersion(ctx, ref, line.ActionReadDraft, number)
	if err != nil {
		return err
	}
	return t.Marks().Put(ctx, store.Mark{Line: l.ID, Version: number, Pinned: v.Pinned, ViewedAt: t.Now()})
}
