package catalog

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/galley/galley"
	"github.com/galley/galley/diff"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/rules/unit"
	"github.com/galley/galley/internal/text/pointer"
)

// Draft stands for the draft where a snapshot's number is taken.
const Draft = 0

// Revision is a key's value in one snapshot.
type Revision struct {
	Snapshot int
	Text     string // empty if the snapshot lacks the key
	By       string // who published it
	At       time.Time
}

// History is one page of a key's values over a locale's snapshots, newest first. Every page has the draft.
type History struct {
	Draft Value // empty for a key that has been deleted
	galley.Page[Revision]
}

// HistoryOptions are the options of [Project.History].
type HistoryOptions struct {
	Limit  int    // as in [galley.PageOptions]
	Cursor string // as in [galley.PageOptions]
	// ChangesOnly leaves out a snapshot in which the value is as in the one before.
	ChangesOnly bool
}

func pathOf(key string) string { return string(jsontext.Pointer("").AppendToken(key)) }

func textOf(value json.RawMessage) string {
	text, _ := pointer.Text(value) // what is absent is empty
	return text
}

// History returns a key's values in a locale.
func (p *Project) History(ctx context.Context, locale, key string, opts *HistoryOptions) (h History, err error) {
	o := *cmp.Or(opts, new(HistoryOptions))
	var missing error
	if h.Draft, missing = p.Get(ctx, locale, key); missing != nil && !errors.Is(missing, galley.ErrNotFound) {
		return h, missing
	}
	page, err := p.st.Versions().FieldHistory(ctx, p.Ref(locale), pathOf(key),
		&galley.FieldHistoryOptions{Limit: o.Limit, Cursor: o.Cursor, Snapshots: true, ChangesOnly: o.ChangesOnly})
	if errors.Is(err, galley.ErrNotFound) { // the locale has no values yet
		return h, missing
	}
	for _, v := range page.Items {
		h.Items = append(h.Items, Revision{v.Snapshot, textOf(v.Value), v.By, v.At})
	}
	h.Next = page.Next
	return h, err
}

// textAt returns no text for a key that is absent, as a deleted one is from the draft.
func (p *Project) textAt(ctx context.Context, locale, key string, snapshot int) (text string, err error) {
	if snapshot == Draft {
		err = p.with(ctx, unit.Operation{Verb: "get a value of"}, locale, []string{key}, func(_ context.Context, v view) error {
			text = v.value(key).Text
			return nil
		})
		return text, err
	}
	s, err := p.st.Snapshots().Get(ctx, p.Ref(locale), snapshot)
	return textOf(pointer.Find(s.Content, pathOf(key))), err
}

// Compare returns how a key's value changed, word by word, from one snapshot to another. Either may be [Draft].
func (p *Project) Compare(ctx context.Context, locale, key string, from, to int) ([]diff.Run, error) {
	before, err := p.textAt(ctx, locale, key, from)
	if err != nil {
		return nil, err
	}
	after, err := p.textAt(ctx, locale, key, to)
	if err != nil {
		return nil, err
	}
	return diff.Words(before, after), nil
}

// Restore makes a key's value in a snapshot its draft, as [Project.Set] would. It gives [galley.ErrNotFound] if
// that snapshot lacks the key.
func (p *Project) Restore(ctx context.Context, locale, key string, base galley.Token, snapshot int, opts *SetOptions) (Value, error) {
	text, err := p.textAt(ctx, locale, key, snapshot)
	if err == nil && text == "" {
		err = fault.Errorf(galley.ErrNotFound, "galley: restore a value of %s: snapshot %d has no key %q", p.Ref(locale), snapshot, key)
	}
	if err != nil {
		return Value{}, err
	}
	return p.Set(ctx, locale, key, base, text, opts)
}
