package unit

import (
	"cmp"
	"context"
	"encoding/json"
	"time"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/history"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/store"
)

// Session works on a document's lines, on one branch, inside a transaction.
type Session struct {
	t     *line.Txn
	at    line.Place
	doc   store.Document
	lock  store.Lock
	force bool
	lines map[string]*line.Line // by locale
}

// Operate finds an operation's document, locked if it writes, and runs it.
func Operate(ctx context.Context, t *line.Txn, op Operation) (err error) {
	s := &Session{t: t, force: op.Force, lines: map[string]*line.Line{}}
	if op.Write {
		s.lock = store.LockEdit
	}
	if s.at, err = t.Resolve(op.Ref); err != nil {
		return err
	}
	if err := t.Enter(ctx, s.at, s.lock); err != nil {
		return err
	}
	if s.doc, err = t.DocumentAt(ctx, s.at, s.lock); err != nil {
		return err
	}
	if err := t.Authorize(ctx, line.ActionReadDraft, s.at.Address, s.doc); err != nil {
		return err
	}
	if s.doc.ID == "" {
		return line.ErrHidden
	}
	return op.Run(t.Carry(ctx), s)
}

// Address is the operation's, with its defaults filled in.
func (s *Session) Address() store.Address { return s.at.Address }

// Document is the operation's.
func (s *Session) Document() store.Document { return s.doc }

// Now returns a time that is not before any change to the lines that have been read.
func (s *Session) Now() time.Time {
	now := s.t.Now()
	for _, l := range s.lines {
		now = line.Later(now, l.UpdatedAt)
	}
	return now
}

func (s *Session) load(ctx context.Context, locale string) (*line.Line, error) {
	if l := s.lines[locale]; l != nil {
		return l, nil
	}
	p := s.at
	if p.Locale = locale; locale != s.at.Locale {
		if err := s.t.Authorize(ctx, line.ActionReadDraft, p.Address, s.doc); err != nil {
			return nil, err
		}
	}
	l, err := s.t.Load(ctx, p, s.lock)
	if err != nil {
		return nil, err
	}
	l.Doc, l.Document, l.Forced, s.lines[locale] = s.doc, s.doc.ID, s.force, l
	return l, nil
}

// Line is a line as its branch sees it, with the same one on main.
type Line struct {
	store.Line
	Main store.Line
	// SourceChecksum is that of the source that its draft was made from.
	SourceChecksum string
}

// Line returns the line of a locale, which has no Draft if there is none.
func (s *Session) Line(ctx context.Context, locale string) (Line, error) {
	l, err := s.load(ctx, locale)
	if err != nil {
		return Line{}, err
	}
	d, err := line.DetailsOf(l.DraftVersion)
	return Line{Line: l.Line, Main: cmp.Or(l.Main, l).Line, SourceChecksum: d.SourceChecksum}, err
}

// Version is stored content.
type Version struct {
	Number   int
	Checksum string
	line.Source
	Content json.RawMessage
}

// Version returns a version of a locale, upgraded.
func (s *Session) Version(ctx context.Context, locale string, number int) (Version, error) {
	l, err := s.load(ctx, locale)
	if err != nil {
		return Version{}, err
	}
	return s.upgraded(ctx, l, number)
}

// MainVersion is Version for one on main, whose number a branch may have used too.
func (s *Session) MainVersion(ctx context.Context, locale string, number int) (Version, error) {
	l, err := s.load(ctx, locale)
	if err != nil {
		return Version{}, err
	}
	return s.upgraded(ctx, cmp.Or(l.Main, l), number)
}

// Live is Version for what is live on main. Its Number is 0 if nothing is.
func (s *Session) Live(ctx context.Context, locale string) (Version, error) {
	l, err := s.load(ctx, locale)
	if err != nil {
		return Version{}, err
	}
	if l = cmp.Or(l.Main, l); l.Live == 0 {
		return Version{}, nil
	}
	return s.upgraded(ctx, l, l.Live)
}

func (s *Session) upgraded(ctx context.Context, l *line.Line, number int) (Version, error) {
	v, err := s.t.Version(ctx, l, number)
	if err != nil {
		return Version{}, err
	}
	w, err := s.t.Whole(ctx, l, v)
	if err != nil {
		return Version{}, err
	}
	return Version{v.Number, history.Hex(v.Checksum), w.Source, w.Content.Copy()}, nil
}

// Units returns those on main, and those on the branch, that have one of keys, or all
// if that is nil.
func (s *Session) Units(ctx context.Context, locale string, keys []string) (main, branch []store.Unit, err error) {
	l, err := s.load(ctx, locale)
	if err != nil {
		return nil, nil, err
	}
	if l.Main != nil {
		if branch, err = s.t.Units().List(ctx, []int64{l.ID}, keys); err != nil {
			return nil, nil, err
		}
	}
	main, err = s.t.Units().List(ctx, []int64{cmp.Or(l.Main, l).ID}, keys)
	return main, branch, err
}

// Recall returns the best unit that the actor may read for each source text that the
// translation memory has.
func (s *Session) Recall(ctx context.Context, locale string, sources []string) (map[string]store.Unit, error) {
	const candidates = 3 // in case the host's hook refuses the best
	p := s.at
	p.Locale = locale
	memories := make([]string, len(sources))
	for i, source := range sources {
		memories[i] = memoryOf(p, source)
	}
	found, err := s.t.Units().Recall(ctx, memories, Reviewed, line.Viewer(ctx), candidates)
	if err != nil {
		return nil, err
	}
	best := map[string]store.Unit{}
	for _, r := range found {
		if _, has := best[r.Source]; has {
			continue
		}
		if ok, err := s.t.May(ctx, line.ActionReadDraft, address.OfLine(r.Document, store.Line{Locale: r.Locale}), r.Document); err != nil {
			return nil, err
		} else if ok {
			best[r.Source] = r.Unit
		}
	}
	return best, nil
}
