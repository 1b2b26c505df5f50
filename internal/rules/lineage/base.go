package lineage

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"slices"
	"unicode/utf8"

	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/history"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/store"
)

// Base is a version as two sides had it in common. It is whole in itself: the version may go.
type Base struct {
	Checksum string `json:"checksum,omitempty"` // empty if they had nothing
	Schema   int    `json:"schema,omitempty"`
	line.Source
	Files      []string `json:"files,omitempty"`      // as FileID gives them
	References []string `json:"references,omitempty"` // as ReferenceID gives them
	// Merged is the version on the branch whose merge made it, if any.
	Merged int `json:"merged,omitempty"`
	Parts  int `json:"parts,omitempty"` // how many rows hold its content

	// Content is set once it has been loaded.
	Content history.Content `json:"-"`
}

const (
	// partBytes keeps a row within the limit of a unit's text.
	partBytes = 1 << 20
	maxParts  = 1 << 10
)

func shortHash(identity string) string {
	sum := sha256.Sum256([]byte(identity))
	return hex.EncodeToString(sum[:8])
}

// FileID is how a base knows an attachment.
func FileID(a store.Attachment) string { return shortHash(line.AttachmentIdentity(a)) }

// ReferenceID is how a base knows a reference.
func ReferenceID(r store.Outgoing) string { return shortHash(line.ReferenceIdentity(r)) }

// NewBase returns the base that a whole is.
func NewBase(w line.Whole) Base {
	b := Base{Schema: w.Schema, Source: w.Source}
	b.SetContent(w.Content)
	for _, a := range w.Carried.Attachments {
		b.Files = append(b.Files, FileID(a))
	}
	for _, r := range w.Carried.References {
		b.References = append(b.References, ReferenceID(r))
	}
	slices.Sort(b.Files)
	slices.Sort(b.References)
	return b
}

// BaseOf returns the base that one of a line's versions is, as it is stored. If its content is
// damaged, the base has none, and whatever differs from it is a conflict. Nor has it any for a
// line of units, which each have their own.
func BaseOf(ctx context.Context, t *line.Txn, l *line.Line, v store.Version) (Base, error) {
	b, err := Outline(ctx, t, l, v)
	if err != nil || l.Work != store.WorkSaves {
		return b, err
	}
	c, err := t.Content(ctx, v)
	if errors.Is(err, fault.ErrCorrupt) {
		return b, nil
	}
	b.SetContent(c)
	return b, err
}

// Outline is BaseOf without the content.
func Outline(ctx context.Context, t *line.Txn, l *line.Line, v store.Version) (Base, error) {
	d, err := line.DetailsOf(v)
	if err != nil {
		return Base{}, err
	}
	carried, err := t.CarriedBy(ctx, l, v)
	b := NewBase(line.Whole{Schema: v.Schema, Source: d.Source, Carried: carried})
	b.Checksum = history.Hex(v.Checksum)
	return b, err
}

// SetContent gives a base other content, which may be none.
func (b *Base) SetContent(c history.Content) {
	b.Content, b.Checksum, b.Parts = c, "", (len(c.Bytes)+partBytes-1)/partBytes
	if c.Bytes != nil {
		b.Checksum = history.Hex(c.Sum)
	}
}

// Same reports whether two bases are the same change.
func (b Base) Same(other Base) bool {
	return b.Checksum == other.Checksum && b.SourceChecksum == other.SourceChecksum && b.CarriesAs(other)
}

// CarriesAs reports whether two bases have the same files and references.
func (b Base) CarriesAs(other Base) bool {
	return slices.Equal(b.Files, other.Files) && slices.Equal(b.References, other.References)
}

func (b Base) keys() []string {
	keys := make([]string, b.Parts)
	for i := range keys {
		keys[i] = fmt.Sprintf("%s%s %d", prefix, b.Checksum, i)
	}
	return keys
}

// rows cuts content that has been loaded between characters.
func (b Base) rows() (rows []store.Unit) {
	data, start := b.Content.Bytes, 0
	if data == nil {
		return nil
	}
	for i, key := range b.keys() {
		end := min((i+1)*partBytes, len(data))
		for end < len(data) && !utf8.RuneStart(data[end]) {
			end++
		}
		rows, start = append(rows, store.Unit{Key: key, Text: string(data[start:end])}), end
	}
	return rows
}

// from returns the base with its verified content, out of rows.
func (b Base) from(rows []store.Unit) (Base, error) {
	if b.Parts == 0 {
		return b, nil
	}
	var data []byte
	for _, key := range b.keys() {
		if i := slices.IndexFunc(rows, func(row store.Unit) bool { return row.Key == key }); i >= 0 {
			data = append(data, rows[i].Text...)
		}
	}
	if b.Content = (history.Content{Bytes: data, Sum: sha256.Sum256(data)}); history.Hex(b.Content.Sum) != b.Checksum {
		return b, fmt.Errorf("%w: its merge base does not match its checksum", fault.ErrCorrupt)
	}
	return b, nil
}

// Load returns one of the record's bases with its content.
func (r *Record) Load(ctx context.Context, t *line.Txn, b Base) (Base, error) {
	if b.Parts == 0 || b.Content.Bytes != nil {
		return b, nil
	}
	rows, err := t.Units().List(ctx, []int64{r.line}, b.keys())
	if err != nil {
		return b, err
	}
	return b.from(rows)
}

// BaseFor returns what the line has in common with a version on main.
func (r *Record) BaseFor(version int) Base { return r.Bases[r.indexFor(version)] }

func (r *Record) indexFor(version int) (index int) {
	for _, s := range r.Steps {
		if s.From <= version {
			index = s.Base
		}
	}
	return index
}

// Meet records that main's draft has b in common with the line, as will all that comes of it.
func (r *Record) Meet(main store.Line, b Base) {
	r.Bases = append(r.Bases, b)
	r.Assign(main.Draft, main.Draft, len(r.Bases)-1)
	r.Assign(main.LastVersion+1, math.MaxInt, len(r.Bases)-1)
	// Drop the bases that no version has any more.
	kept, moved := r.Bases[:1:1], map[int]int{0: 0}
	for i, s := range r.Steps {
		if _, found := moved[s.Base]; !found {
			moved[s.Base], kept = len(kept), append(kept, r.Bases[s.Base])
		}
		r.Steps[i].Base = moved[s.Base]
	}
	r.Bases = kept
}

// Assign gives the base with an index to main's versions from first to last.
func (r *Record) Assign(first, last, index int) {
	steps := []Step{{first, index}}
	if last < math.MaxInt {
		steps = append(steps, Step{last + 1, r.indexFor(last + 1)})
	}
	for _, s := range r.Steps {
		if s.From < first || s.From-1 > last {
			steps = append(steps, s)
		}
	}
	slices.SortFunc(steps, func(a, b Step) int { return cmp.Compare(a.From, b.From) })
	r.Steps = slices.CompactFunc(steps, func(a, b Step) bool { return a.Base == b.Base })
}

// Continue tells the open branches of a line on main that its next versions will come of one that
// is not its newest, as they do after a discard.
func Continue(ctx context.Context, t *line.Txn, main *line.Line, from int) error {
	forks, err := t.ForksOf(ctx, main)
	if err != nil {
		return err
	}
	for _, fork := range forks {
		if fork.Closed || fork.Merged == 0 {
			continue
		}
		err := Change(ctx, t, fork.ID, func(r *Record) bool {
			r.Assign(main.LastVersion+1, math.MaxInt, r.indexFor(from))
			return true
		})
		if err != nil {
			return err
		}
	}
	return nil
}
