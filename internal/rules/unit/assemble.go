package unit

import (
	"context"
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/galley/galley/internal/history"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/commit"
	"github.com/galley/galley/internal/rules/edit"
	"github.com/galley/galley/internal/rules/retention"
	"github.com/galley/galley/store"
)

// This file stores what is assembled from a sheet.

// Assembly is content that has been put together from units.
type Assembly struct {
	Content       json.RawMessage
	SourceVersion int
	Message       string
	// ToPublish says that this is a step of publishing, and needs only that right.
	ToPublish bool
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
	if e.Message, e.OfUnits = a.Message, true; a.SourceVersion != 0 {
		e.Borrowed = []string{}
	}
	for _, file := range w.Carried.Attachments {
		e.Borrowed = append(e.Borrowed, file.ID)
	}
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

// hook runs BeforeSave on an assembly, and records what that changes: a branch must be able to tell
// it from an edit.
func (sh *Sheet) hook(ctx context.Context, l *line.Line, e *edit.Edit) (err error) {
	const most = 2000 // readers fetch a version's details too
	raw := e.Content
	if e.Content, err = sh.session.t.BeforeSave(ctx, l.At, raw, false); err != nil || e.Content.Sum == raw.Sum {
		return err
	}
	e.Hooked = &line.Hooked{Checksum: history.Hex(raw.Sum)}
	textsOf := func(c history.Content) map[string]string {
		v := Version{Number: 1, Content: c.Copy()}
		if sh.schema != nil {
			return sh.TextsOf(v)
		}
		texts, _ := v.Texts() // what is not flat has none
		return texts
	}
	before, after := textsOf(raw), textsOf(e.Content)
	for _, key := range slices.Sorted(maps.Keys(before)) {
		if before[key] != after[key] && len(e.Hooked.Texts) < most {
			e.Hooked.Texts = append(e.Hooked.Texts, digest(before[key], after[key]))
		}
	}
	return nil
}

// unhooked returns the text that a version was assembled with, given the one that it has and that of
// the unit now.
func (v Version) unhooked(text, now string) string {
	if v.hooked != nil && text != now && slices.Contains(v.hooked.Texts, digest(now, text)) {
		return now
	}
	return text
}

// credit gives an assembly the authors of the units that may be new in it.
func (sh *Sheet) credit(ctx context.Context, e *edit.Edit) {
	l, authors := sh.line, map[string]bool{}
	var credits []line.Credit
	d, _ := line.DetailsOf(l.DraftVersion) // damage must not stop a save
	for _, key := range slices.Sorted(maps.Keys(sh.Units)) {
		u := sh.Units[key]
		news := d.Placeholder || !u.At.Before(l.DraftVersion.At)
		if sh.onBranch() {
			news = sh.readers == 0 || sh.byKey[key].owns(text)
		}
		if by, _ := u.Written(); news && u.Text != "" && !IsReserved(key) {
			authors[by] = true
			path := ""
			if sh.keys != nil {
				path = string(jsontext.Pointer("").AppendToken(key))
			}
			for text := range strings.SplitSeq(u.Text, "\n") {
				credits = append(credits, line.Credit{Path: path, Text: text, Author: by})
			}
		}
	}
	e.Authors, e.Credits = slices.Collect(maps.Keys(authors)), line.NewCredits(credits, line.ActorFrom(ctx).ID)
}

// Assemble makes what has been put together from the units the line's draft, and returns its token.
func (sh *Sheet) Assemble(ctx context.Context, a Assembly) (token string, err error) {
	t, l, action := sh.session.t, sh.line, line.ActionEdit
	if a.ToPublish {
		action = line.ActionPublish
	}
	if err := sh.session.admit(ctx, l, action); err != nil {
		return "", err
	}
	if l.Draft == 0 {
		if err := start(ctx, t, l, a); err != nil {
			return "", err
		}
	}
	e, err := a.edit(ctx, t, l)
	if err != nil {
		return "", err
	}
	if err := sh.hook(ctx, l, &e); err != nil {
		return "", err
	}
	sh.credit(ctx, &e)
	before := l.Line
	changed, err := edit.Apply(ctx, t, l, &e)
	if err != nil {
		return "", err
	}
	if err := sh.record(ctx, true); err != nil || (!changed && (l.Unforked || l.Work == store.WorkAssembled)) {
		return l.Token, err
	}
	// The units are what is edited, and they are as they were.
	l.Work, l.Token, l.EditedAt, l.EditedBy = store.WorkAssembled, before.Token, before.EditedAt, before.EditedBy
	if err := retention.Prune(ctx, t, l); err != nil {
		return "", err
	}
	return l.Token, commit.Line(ctx, t, l)
}
