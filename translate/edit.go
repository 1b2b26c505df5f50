package translate

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/token"
	"github.com/galley/galley/internal/rules/segment"
	"github.com/galley/galley/internal/rules/unit"
	"github.com/galley/galley/translate/internal/tokens"
)

// EditOptions are the options of [Service.Edit].
type EditOptions struct {
	// Reviewed gives the unit that status instead of draft.
	Reviewed bool
	// IgnorePlaceholders accepts a text whose placeholders are not the source's.
	IgnorePlaceholders bool
}

// Edit sets one unit's text. base is the unit's Token, or [galley.Force]; if the unit or its source
// text has changed since, it gives [galley.ErrConflict]. A text that is empty, too long or has the
// wrong placeholders gives [galley.ErrInvalid]. A person's text that it replaces is kept; see [Service.Replaced].
func (s *Service) Edit(ctx context.Context, ref galley.Ref, key string, base galley.Token, text string, opts *EditOptions) (Unit, error) {
	o := *cmp.Or(opts, new(EditOptions))
	return s.change(ctx, ref, "edit a unit of", key, base, func(seg Segment, was unit.Unit) (unit.Unit, error) {
		if outcome, err := refuse(seg, text); err != nil && (outcome != OutcomePlaceholders || !o.IgnorePlaceholders) {
			return was, fault.Errorf(galley.ErrInvalid, "%q: %w", key, err)
		}
		if o.Reviewed {
			return confirmed(seg, was, text), nil
		}
		if was.Text == text && was.Source == seg.Text {
			return was, nil
		}
		return unit.New(key, seg.Text, text, unit.Draft), nil
	})
}

// Confirm says that a unit's text is right as it is for the present source text, which makes it
// reviewed and fresh. Its errors are those of Edit.
func (s *Service) Confirm(ctx context.Context, ref galley.Ref, key string, base galley.Token) (Unit, error) {
	return s.change(ctx, ref, "confirm a unit of", key, base, func(seg Segment, was unit.Unit) (unit.Unit, error) {
		if _, err := refuse(seg, was.Text); err != nil {
			return was, fault.Errorf(galley.ErrInvalid, "%q: %w", key, err)
		}
		return confirmed(seg, was, was.Text), nil
	})
}

// confirmed returns a reviewed unit. One that keeps its text keeps what that cost.
func confirmed(seg Segment, was unit.Unit, text string) unit.Unit {
	u := unit.New(seg.Key, seg.Text, text, unit.Reviewed)
	if was.Text != text {
		return u
	}
	if was.Source == seg.Text && was.Status == unit.Reviewed {
		return was
	}
	u.Provider, u.Cost = was.Provider, was.Cost
	return u
}

func (s *Service) change(ctx context.Context, ref galley.Ref, verb, key string, base galley.Token,
	next func(Segment, unit.Unit) (unit.Unit, error),
) (changed Unit, err error) {
	op := operation{verb: verb, write: true, force: base == galley.Force, keys: []string{}}
	if unit.CheckKey(key) == nil {
		op.keys = []string{key}
	}
	err = s.with(ctx, ref, op, func(ctx context.Context, j *job) error {
		i, found := j.index[key]
		if !found {
			return j.unknownKey(key)
		}
		if err := j.checkBase(i, base); err != nil {
			return err
		}
		u, err := next(segmentOf(j.Segments[i]), j.Matched[i])
		if err == nil && u != j.Matched[i] {
			j.Put(i, u)
			err = j.save(ctx)
			j.Matched[i] = j.Units[j.Matched[i].Key]
		}
		changed = j.unit(i)
		return err
	})
	if err != nil {
		return Unit{}, err
	}
	return changed, nil
}

// ConflictError says that a unit, or its source text, has changed since the caller read it. It
// matches [galley.ErrConflict].
type ConflictError struct {
	Current Unit
}

func (e *ConflictError) Error() string {
	u := e.Current
	if u.Text == "" || u.Stale {
		return "the source text of " + u.Key + ", or its translation, has changed, or the base is another unit's; reload it or pass Force"
	}
	return u.Key + " was changed by " + cmp.Or(u.By, "an unknown actor") + " at " + when(u.At) + "; reload it or pass Force"
}

// Unwrap returns [galley.ErrConflict].
func (e *ConflictError) Unwrap() error { return galley.ErrConflict }

func (j *job) checkBase(i int, base galley.Token) error {
	current := j.unit(i)
	if base == galley.Force || base == current.Token {
		return nil
	}
	if err := tokens.Check(token.Unit, base); err != nil {
		return err
	}
	return &ConflictError{current}
}

// unknownKey names a key that the caller may have meant: a field's path is only the end of one.
func (j *job) unknownKey(key string) error {
	hint := ""
	if i := slices.IndexFunc(j.Segments, func(seg segment.Segment) bool { return strings.HasSuffix(seg.Key, "."+key) }); i >= 0 {
		hint = fmt.Sprintf("; pass a unit's whole Key, such as %q", j.Segments[i].Key)
	}
	return fault.Errorf(galley.ErrNotFound, "the source has no text with the key %.200q%s", key, hint)
}

// FollowDraft sets whether a page's translation follows the source's draft, so that it can be ready
// when that goes live. By default it follows what is live, or the draft while nothing is.
func (s *Service) FollowDraft(ctx context.Context, ref galley.Ref, follow bool) error {
	return s.with(ctx, ref, operation{verb: "choose the source of", write: true, keys: []string{}}, func(ctx context.Context, j *job) error {
		switch _, follows := j.Units[unit.FollowKey]; {
		case j.policy.Catalog:
			return fault.Errorf(galley.ErrInvalid, "a catalog always follows its source's draft")
		case follow && !follows:
			j.Set(unit.New(unit.FollowKey, "", "draft", unit.Draft))
		case !follow:
			j.Remove(unit.FollowKey)
		}
		return j.save(ctx)
	})
}
