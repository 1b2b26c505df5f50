package unit

import (
	"context"
	"slices"

	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/history"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/assembly"
	"github.com/galley/galley/internal/rules/commit"
	"github.com/galley/galley/internal/rules/edit"
	"github.com/galley/galley/internal/rules/lineage"
	"github.com/galley/galley/internal/rules/merge"
	"github.com/galley/galley/internal/rules/review"
	"github.com/galley/galley/store"
)

// This file assembles what the release of a branch makes live from the units that it has merged.

// Followers returns the lines that a branch has not touched, but that its release republishes: the
// live locales of a catalog whose keys it renames or deletes.
func (m *Merger) Followers(ctx context.Context, l *line.Line) (followers []*line.Line, err error) {
	if !l.At.Policy.Catalog || !l.At.IsSource() || !Has(l) {
		return nil, nil
	}
	keys, err := m.openUpdated(ctx, l)
	if err != nil {
		return nil, err
	}
	m.rekeyed[l.Document] = slices.ContainsFunc(keys.strands, (*strand).rekeys)
	if !m.rekeyed[l.Document] {
		return nil, nil
	}
	lines, err := keys.session.locales(ctx)
	return slices.DeleteFunc(lines, func(o *line.Line) bool { return !o.Unforked || o.Main.Live == 0 }), err
}

// Releasing is what package release does with a line's units.
type Releasing struct {
	// Withheld says that the line does not go live, whatever it has.
	Withheld bool
	// SourceReleased says that its source has just gone live.
	SourceReleased bool
	// Start gives main a placeholder.
	Start func() error
	// GoLive makes an edit live on main, unless it is already.
	GoLive func(edit.Edit) error
}

// Release merges a line's units into what is live, has that published, and gives main the changes.
// It reports whether main's units had to be left without some.
func (m *Merger) Release(ctx context.Context, l *line.Line, r Releasing) (diverged bool, err error) {
	t, main, s := m.t, l.Main, m.sessions[l.Document]
	s.releasing = l
	defer func() { s.releasing = nil }()
	sh, err := m.openUpdated(ctx, l)
	if err != nil {
		return false, err
	}
	var out *edit.Edit
	if !r.Withheld && m.goesLive(sh) {
		if out, err = m.outgoing(ctx, sh, r.SourceReleased); err != nil {
			return false, err
		}
	}
	shown := make([]Unit, len(sh.strands))
	for i, s := range sh.strands {
		shown[i] = s.shown()
		diverged = diverged || s.diverges()
	}
	if main.Draft == 0 && out == nil {
		if !slices.ContainsFunc(sh.strands, func(s *strand) bool { return s.next().exists() && (s.key == nil || s.key.row.exists()) }) {
			return false, nil
		}
		err = r.Start()
	} else {
		err = t.Insert(ctx, main)
	}
	if err != nil {
		return false, err
	}
	moved, err := sh.move(ctx, line.ActionPublish)
	if err != nil {
		return false, err
	}
	pending := main.DraftVersion
	d, _ := line.DetailsOf(pending) // which has been read already
	wasPending := main.Draft != 0 && main.Draft != main.Published && !d.Placeholder
	if out != nil {
		main.Work = store.WorkAssembled
		if err := r.GoLive(*out); err != nil {
			return false, err
		}
	}
	inStep, err := sh.noteReleased(ctx, shown, out != nil)
	if err == nil && wasPending && main.Draft != pending.Number && (!inStep || main.Anchored) {
		err = t.MoveDraft(ctx, main, pending) // editors keep what they had assembled, until they do so again
	}
	switch {
	case err != nil || (out == nil && !moved):
		return diverged, err
	case !inStep || main.Draft != main.Live:
		return diverged, Commit(ctx, t, main)
	case moved:
		main.Token = line.NewToken(main.Line, main.DraftVersion)
	}
	return diverged, commit.Line(ctx, t, main)
}

// diverges reports whether main's unit has to be left without a change. A key's delete takes its values
// for good, unless it may be half a rename of format 1.
func (s *strand) diverges() bool {
	if s.key != nil && !s.key.row.exists() {
		return s.old && s.changed(text) && (s.own.exists() || s.clashes(text, s.row))
	}
	return slices.ContainsFunc(s.aspects(), func(a aspect) bool { return s.clashes(a, s.row) })
}

// goesLive reports whether the release is to publish a sheet. What readers do not have goes to them
// only if the branch has something for them: a change, or, if it has no units, what it has assembled.
func (m *Merger) goesLive(sh *Sheet) bool {
	l := sh.line
	switch {
	case Untouched(l) && (l.Main.Live == 0 || !m.rekeyed[l.Document]):
		return false
	case l.At.CheckEnabled() != nil || (sh.keys != nil && !slices.Contains(sh.keys.Locales(), sh.Locale)):
		return false
	case l.Main.Live != 0 || review.AwaitsFirst(l):
		return true
	case len(sh.stored) == 0:
		return !m.rekeyed[l.Document]
	}
	return slices.ContainsFunc(sh.strands, func(s *strand) bool {
		return s.isNews() && (s.key == nil || s.key.shown().exists())
	})
}

// outgoing settles a sheet's clashes with what is live, and assembles the result for main.
func (m *Merger) outgoing(ctx context.Context, sh *Sheet, sourceReleased bool) (*edit.Edit, error) {
	l, main := sh.line, sh.line.Main
	if err := assembly.CheckCurrent(l); err != nil {
		return nil, err
	}
	down, err := m.t.EditedWhileDown(ctx, main)
	if err != nil {
		return nil, err
	}
	if down {
		_, err = m.settle(ctx, sh, mainUnit, false)
	} else if sh.readers != 0 {
		_, err = m.settle(ctx, sh, liveUnit, false)
	}
	if err != nil {
		return nil, err
	}
	if err := sh.reshow(down); err != nil {
		return nil, err
	}
	var a Assembly
	switch {
	case sh.keys != nil:
		a, err = sh.Flat()
	case sh.schema != nil:
		a, err = sh.assemblePage(ctx, sourceReleased)
	default:
		a, err = sh.asAssembled(ctx)
	}
	if err != nil {
		return nil, err
	}
	e, err := a.edit(ctx, m.t, main)
	if err != nil {
		return nil, err
	}
	if err := sh.hookOnce(ctx, &e); err != nil {
		return nil, err
	}
	sh.credit(ctx, &e)
	return &e, sh.addOwnFiles(ctx, &e)
}

// hookOnce is hook, unless the branch has assembled the same already. Then what it has, and what was
// perhaps approved, goes out.
func (sh *Sheet) hookOnce(ctx context.Context, e *edit.Edit) error {
	l := sh.line
	w, err := sh.session.t.Whole(ctx, l, l.DraftVersion)
	if err != nil {
		return err
	}
	d, _ := line.DetailsOf(l.DraftVersion) // which has been read already
	if e.Content.Sum != w.Content.Sum && (d.Hooked == nil || d.Hooked.Checksum != history.Hex(e.Content.Sum)) {
		return sh.hook(ctx, l.Main, e)
	}
	e.Content, e.Hooked = w.Content, d.Hooked
	return nil
}

// reshow brings the sheet up to its strands, and refuses what cannot go live. down says that main has
// been edited since it left readers.
func (sh *Sheet) reshow(down bool) error {
	for _, s := range sh.strands {
		u, next := s.shown(), s.next()
		if down && u.Text != "" && (s.key == nil || s.key.row.exists()) && (u.Text != next.Text || (s.isKey && u.Key != next.Key)) {
			return fault.Errorf(fault.ErrConflict, "it is not live, and main has changed %.200q since the branch assembled it; assemble it again", u.Key)
		}
	}
	keyOf := map[*strand]string{}
	for key, s := range sh.byKey {
		keyOf[s] = key
	}
	clear(sh.Units)
	for _, s := range sh.strands {
		u := s.shown()
		if !s.isKey {
			u.Key = keyOf[s]
		} else if sh.Units[u.Key].Text != "" && u.Text != "" {
			return errNameTaken(u.Key)
		}
		if u.exists() && u.Key != "" && sh.Units[u.Key].Text == "" {
			sh.Units[u.Key], sh.byKey[u.Key] = u, s
		}
	}
	return nil
}

// addOwnFiles gives an assembly the files and references that were added to the locale itself, on
// the branch or to what is live.
func (sh *Sheet) addOwnFiles(ctx context.Context, e *edit.Edit) error {
	t, l := sh.session.t, sh.line
	if !l.Anchored && !l.Main.Anchored {
		return nil
	}
	live, err := t.VersionIfStored(ctx, l.Main, sh.readers)
	if err != nil {
		return err
	}
	r, err := lineage.Read(ctx, t, l.ID)
	if err != nil {
		return err
	}
	var own [2]line.Carried
	for i, v := range []store.Version{live, l.DraftVersion} {
		if own[i], err = t.CarriedBy(ctx, []*line.Line{l.Main, l}[i], v); err != nil {
			return err
		}
		d, _ := line.DetailsOf(v) // which has been read already
		own[i].Attachments = slices.DeleteFunc(own[i].Attachments, func(a store.Attachment) bool { return slices.Contains(d.Borrowed, a.ID) })
	}
	base, all := r.Bases[0], e.Anchors.Origin
	if live.Number == 0 {
		base = lineage.Base{}
	}
	all.Attachments = merge.Sets(nil, all.Attachments, merge.Sets(base.Files, own[0].Attachments, own[1].Attachments, lineage.FileID), lineage.FileID)
	if sh.keys != nil {
		all.References = merge.Sets(base.References, own[0].References, own[1].References, lineage.ReferenceID)
	}
	return nil
}

// noteReleased records, for a catalog, the names that the release has published where main has others
// pending. It reports whether main's units are as they were shown.
func (sh *Sheet) noteReleased(ctx context.Context, shown []Unit, published bool) (inStep bool, err error) {
	main := sh.line.Main
	var put []Unit
	inStep = published
	for i, s := range sh.strands {
		u := shown[i]
		if s.key != nil {
			if u.Key = sh.nameForReaders(s.key.shown().Key); u.Key == "" {
				u = Unit{}
			}
		}
		inStep = inStep && u.Text == s.row.Text && (u.Text == "" || (u.Source == s.row.Source && (sh.keys == nil || u.Key == s.row.Key)))
		if known := s.known(); published && sh.keys != nil && u.exists() && known.exists() && u.Key != known.nameIn(main.Live) {
			known.Formerly = known.Formerly.with(u.Key, main.Live)
			put = append(put, known)
		}
	}
	if len(put) == 0 {
		return inStep, nil
	}
	return inStep, write(ctx, sh.session.t, main, nil, put, nil)
}
