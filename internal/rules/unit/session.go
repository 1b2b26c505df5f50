package unit

import (
	"cmp"
	"context"
	"encoding/json"
	"time"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/page"
	"github.com/galley/galley/internal/history"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/replaced"
	"github.com/galley/galley/internal/rules/review"
	"github.com/galley/galley/store"
)

// Session works on a document's lines, on one branch, inside a transaction.
type Session struct {
	t         *line.Txn
	at        line.Place
	doc       store.Document
	lock      store.Lock
	force     bool
	lines     map[string]*line.Line // by locale
	readable  map[string]bool
	deleted   map[[2]string]Unit // the values that a merge has deleted with their keys, by locale and key
	updating  bool               // sheets are opened as an update leaves them
	releasing *line.Line         // the one whose turn it is in a release
}

// Operate finds an operation's document, locked if it writes, and runs it.
func Operate(ctx context.Context, t *line.Txn, op Operation) (err error) {
	s := &Session{t: t, force: op.Force, lines: map[string]*line.Line{}, readable: map[string]bool{}}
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

// load returns the line of a locale whose drafts the actor may read.
func (s *Session) load(ctx context.Context, locale string) (*line.Line, error) {
	if at := s.at.Address; locale != at.Locale && !s.readable[locale] {
		at.Locale = locale
		if err := s.t.Authorize(ctx, line.ActionReadDraft, at, s.doc); err != nil {
			return nil, err
		}
		s.readable[locale] = true
	}
	return s.fetch(ctx, locale)
}

func (s *Session) fetch(ctx context.Context, locale string) (*line.Line, error) {
	if l := s.lines[locale]; l != nil {
		return l, nil
	}
	p := s.at
	p.Locale = locale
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

func lineOf(l *line.Line) (Line, error) {
	d, err := line.DetailsOf(l.DraftVersion)
	return Line{Line: l.Line, Main: cmp.Or(l.Main, l).Line, SourceChecksum: d.SourceChecksum}, err
}

// Version is stored content.
type Version struct {
	Number   int
	Checksum string
	line.Source
	Content json.RawMessage
	hooked  *line.Hooked
	onMain  bool
}

// Version returns a version of a locale, upgraded.
func (s *Session) Version(ctx context.Context, locale string, number int) (Version, error) {
	l, err := s.load(ctx, locale)
	if err != nil {
		return Version{}, err
	}
	return s.upgraded(ctx, l, number)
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
	d, _ := line.DetailsOf(v) // which has been read already
	return Version{v.Number, history.Hex(v.Checksum), w.Source, w.Content.Copy(), d.Hooked, l.Owner(number).Branch == ""}, nil
}

// Replaced lists the texts that a unit of the operation's locale has had, or all if key is empty.
func (s *Session) Replaced(ctx context.Context, key string, o page.Options) (page.Page[store.ReplacedText], error) {
	l, err := s.load(ctx, s.at.Locale)
	if err != nil {
		return page.Page[store.ReplacedText]{}, err
	}
	var keys []string
	if key != "" {
		keys = []string{key}
	}
	if s.at.Policy.Catalog && CheckKey(key) == nil {
		all, _, err := s.OpenCatalog(ctx, s.at.Policy.SourceLocale, keys)
		if err != nil {
			return page.Page[store.ReplacedText]{}, err
		}
		keys = append(keys, all.Units[key].Earlier()...)
	}
	return replaced.List(ctx, s.t, l, keys, o)
}

// admit refuses a line whose units the actor may not change.
func (s *Session) admit(ctx context.Context, l *line.Line, action line.Action) error {
	if l.Draft == 0 && action == line.ActionEdit {
		action = line.ActionCreate
	}
	if l.Draft != 0 && l.Work == store.WorkSaves {
		return fault.Errorf(fault.ErrInvalid, "locale %s is saved directly, so it has no units; save to it, or delete that locale first", l.Locale)
	}
	if err := s.t.AuthorizeWrite(ctx, action, l); err != nil {
		return err
	}
	if err := line.AdmitArchived(action, l.Doc); err != nil {
		return err
	}
	if err := review.CheckEditable(l); err != nil {
		return err
	}
	return l.At.CheckEnabled()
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
