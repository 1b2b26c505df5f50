package unit

import (
	"context"
	"encoding/json"

	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/history"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/commit"
	"github.com/galley/galley/internal/rules/edit"
	"github.com/galley/galley/internal/rules/retention"
	"github.com/galley/galley/internal/rules/review"
	"github.com/galley/galley/store"
)

// This file changes a session's units, and stores what is assembled from them.

// Assembly is content that has been put together from units.
type Assembly struct {
	Content       json.RawMessage
	SourceVersion int
	Message       string
	// ToPublish says that this is a step of publishing, and needs only that right.
	ToPublish bool
}

// writable returns a line whose units the actor may change.
func (s *Session) writable(ctx context.Context, locale string, action line.Action) (*line.Line, error) {
	l, err := s.load(ctx, locale)
	if err != nil {
		return nil, err
	}
	if l.Draft == 0 && action == line.ActionEdit {
		action = line.ActionCreate
	}
	if l.Draft != 0 && l.Work == store.WorkSaves {
		return nil, fault.Errorf(fault.ErrInvalid, "locale %s is saved directly, so it has no units; save to it, or delete that locale first", locale)
	}
	if err := s.t.AuthorizeWrite(ctx, action, l); err != nil {
		return nil, err
	}
	if err := line.AdmitArchived(action, l.Doc); err != nil {
		return nil, err
	}
	if err := review.CheckEditable(l); err != nil {
		return nil, err
	}
	return l, l.At.CheckEnabled()
}

// Put stores units, giving those without a time the actor and the time, and removes
// others. A locale that has no line gets one, with first as its placeholder.
func (s *Session) Put(ctx context.Context, locale string, put []store.Unit, remove []string, first Assembly) error {
	l, err := s.writable(ctx, locale, line.ActionEdit)
	if err != nil {
		return err
	}
	if l.Draft == 0 || l.Unforked {
		if err := start(ctx, s.t, l, first); err != nil {
			return err
		}
	}
	rows := make([]store.Unit, len(put))
	for i, u := range put {
		if u.At.IsZero() {
			u.By, u.At = line.ActorFrom(ctx).ID, s.t.Stamp(l.Line)
		}
		if err := Check(u); err != nil {
			return err
		}
		rows[i] = Stored(l, u)
	}
	if err := replace(ctx, s.t, l, remove, rows); err != nil {
		return err
	}
	return Commit(ctx, s.t, l)
}

// replace removes some keys from a line, and then stores rows.
func replace(ctx context.Context, t *line.Txn, l *line.Line, remove []string, rows []store.Unit) error {
	if len(remove) > 0 {
		if _, err := t.Units().Delete(ctx, []int64{l.ID}, remove); err != nil {
			return err
		}
	}
	return t.Units().Put(ctx, rows)
}

// start gives a line its placeholder: on a branch, what it read through to.
func start(ctx context.Context, t *line.Txn, l *line.Line, first Assembly) error {
	if l.Unforked {
		w, err := t.Whole(ctx, l, l.DraftVersion)
		if err != nil {
			return err
		}
		return edit.AddPlaceholder(ctx, t, l, edit.From(line.KindSave, w))
	}
	e, err := first.edit(ctx, t, l)
	if err != nil {
		return err
	}
	return edit.AddPlaceholder(ctx, t, l, e)
}

// edit returns the edit for an assembly. A page has its source's attachments and references.
func (a Assembly) edit(ctx context.Context, t *line.Txn, l *line.Line) (e edit.Edit, err error) {
	w := line.Whole{Schema: l.At.Policy.Schema}
	if a.SourceVersion != 0 {
		if w, err = takeSource(ctx, t, l, a.SourceVersion); err != nil {
			return e, err
		}
	}
	if w.Content, err = l.At.Normalize(a.Content); err != nil {
		return e, err
	}
	e = edit.From(line.KindSave, w)
	e.Message, e.OfUnits = a.Message, true
	return e, nil
}

// takeSource seals a version of a translation's source, and returns what it hands on to that.
func takeSource(ctx context.Context, t *line.Txn, l *line.Line, number int) (w line.Whole, err error) {
	source, err := t.SourceOf(ctx, l)
	if err != nil {
		return w, err
	}
	v, err := t.Version(ctx, source, number)
	if err != nil {
		return w, err
	}
	if w, err = t.Whole(ctx, source, v); err != nil {
		return w, err
	}
	w.Source = line.Source{SourceVersion: v.Number, SourceChecksum: history.Hex(v.Checksum)}
	return w, t.SealStored(ctx, source.Owner(v.Number), v.Number)
}

// Assemble makes what has been put together from the units the line's draft.
func (s *Session) Assemble(ctx context.Context, locale string, a Assembly) error {
	action := line.ActionEdit
	if a.ToPublish {
		action = line.ActionPublish
	}
	l, err := s.writable(ctx, locale, action)
	if err != nil {
		return err
	}
	if l.Draft == 0 {
		if err := start(ctx, s.t, l, a); err != nil {
			return err
		}
	}
	e, err := a.edit(ctx, s.t, l)
	if err != nil {
		return err
	}
	before := l.Line
	changed, err := edit.Apply(ctx, s.t, l, &e)
	if err != nil || (!changed && (l.Unforked || l.Work == store.WorkAssembled)) {
		return err
	}
	// The units are what is edited, and they are as they were.
	l.Work, l.Token, l.EditedAt, l.EditedBy = store.WorkAssembled, before.Token, before.EditedAt, before.EditedBy
	if err := retention.Prune(ctx, s.t, l); err != nil {
		return err
	}
	return commit.Line(ctx, s.t, l)
}
