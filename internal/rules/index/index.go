// Package index keeps a line's indexed values and searched text in step with its draft and its
// live version, and keeps unique values unique. Package listing queries them.
//
// It alone writes index rows and texts. Of a line it changes only the record of what that was
// indexed by.
package index

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/history"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/text/pointer"
	"github.com/galley/galley/internal/text/sortkey"
	"github.com/galley/galley/store"
)

// Update brings a line's rows up to date, before it is stored, and returns the unique values that
// it has taken. A collection that declares nothing pays nothing.
func Update(ctx context.Context, t *line.Txn, l *line.Line) ([]Claim, error) {
	was, now, signature := l.Stored, l.Shown(), l.At.Policy.IndexSignature
	rebuild := l.Indexed != signature
	if !rebuild && (signature == "" || was == now) {
		return nil, nil
	}
	l.Indexed = signature
	stored, err := t.Index().List(ctx, []int64{l.ID})
	if err != nil {
		return nil, err
	}
	var claims []Claim
	for _, side := range []struct{ live, changed bool }{{false, was.Draft != now.Draft}, {true, was.Live != now.Live}} {
		if !rebuild && !side.changed {
			continue
		}
		taken, err := updateSide(ctx, t, l, side.live, onSide(stored, side.live))
		if err != nil {
			return nil, err
		}
		// Only content that has changed claims. Otherwise a duplicate that is older than its
		// declaration would refuse the very save that is to end it.
		if side.changed {
			claims = append(claims, taken...)
		}
	}
	return claims, nil
}

// onSide returns the values of the draft, or those of the live version.
func onSide(values []store.Value, live bool) []store.Value {
	return slices.DeleteFunc(slices.Clone(values), func(v store.Value) bool { return v.Live != live })
}

// contentOf returns that of a line's draft or live version. It is empty if there is none, or if
// it is damaged, which must not stop a save.
func contentOf(ctx context.Context, t *line.Txn, l *line.Line, live bool) (history.Content, error) {
	number := l.Draft
	if live {
		number = l.Live
	}
	v, err := t.Version(ctx, l, number)
	c := l.Fresh
	if err == nil && v.Checksum != c.Sum {
		c, err = t.Content(ctx, v)
	}
	if errors.Is(err, fault.ErrNotFound) || errors.Is(err, fault.ErrCorrupt) {
		return history.Content{}, nil
	}
	return c, err
}

// updateSide returns the unique values that were not among those that the side had.
func updateSide(ctx context.Context, t *line.Txn, l *line.Line, live bool, had []store.Value) (taken []Claim, err error) {
	p := l.At.Policy
	c, err := contentOf(ctx, t, l, live)
	if err != nil {
		return nil, err
	}
	var values []store.Value
	if c.Bytes != nil {
		values = valuesOf(p, l.ID, live, c)
	}
	if !slices.Equal(values, had) {
		if err := t.Index().Put(ctx, l.ID, live, values); err != nil {
			return nil, err
		}
	}
	for _, v := range values {
		if f, _ := Field(p, v.Field); f.Unique && v.Key != "" && v.Key != sortkey.Text("") && !slices.Contains(had, v) {
			taken = append(taken, Claim{l.At.Address, v, fmt.Sprintf("%.200s", pointer.Find(c.Bytes, v.Field))})
		}
	}
	switch {
	case !live:
		return taken, nil
	case c.Bytes == nil || len(p.Searched) == 0:
		return taken, t.Texts().Delete(ctx, []int64{l.ID})
	}
	return taken, t.Texts().Put(ctx, l.ID, textOf(p, c))
}

// Matches reports whether a line's stored values, and its having a text, are what Update would
// give. Only with deep does it compare them with the content.
func Matches(ctx context.Context, t *line.Txn, l *line.Line, values []store.Value, hasText, deep bool) (bool, error) {
	sound := hasText == (l.Live != 0 && len(l.At.Policy.Searched) > 0)
	for live, number := range map[bool]int{false: l.Draft, true: l.Live} {
		stored := onSide(values, live)
		if sound = sound && (number != 0 || len(stored) == 0); number == 0 || !deep {
			continue
		}
		c, err := contentOf(ctx, t, l, live)
		if err != nil {
			return false, err
		}
		sound = sound && (c.Bytes == nil || slices.Equal(stored, valuesOf(l.At.Policy, l.ID, live, c)))
	}
	return sound, nil
}
