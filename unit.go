package galley

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"time"
	"unicode/utf8"

	"github.com/galley/galley/internal/bridge"
	"github.com/galley/galley/store"
)

// This file stores the units of packages translate and catalog.
//
// A line whose working state is units always has a version, so that everything else can
// treat it as any other. Its first is a placeholder, which cannot be published.

// withUnits runs an operation that has come through the store's door.
func (s *Store) withUnits(ctx context.Context, op bridge.Operation) error {
	ref := Ref(op.At)
	run := func(t *txn) (struct{}, error) {
		session, err := t.unitSession(ctx, op)
		if err == nil {
			err = op.Run(t.carry(ctx), session)
		}
		return struct{}{}, err
	}
	var err error
	if op.Write {
		_, err = rehearse(ctx, s, op.DryRun, op.Verb, ref, run)
	} else {
		_, err = view(ctx, s, op.Verb, ref, run)
	}
	return err
}

type unitSession struct {
	*txn
	at    place
	doc   store.Document
	lock  store.Lock
	force bool
	lines map[string]*line
}

func (t *txn) unitSession(ctx context.Context, op bridge.Operation) (*unitSession, error) {
	p, err := t.resolve(Ref(op.At))
	s := &unitSession{txn: t, at: p, force: op.Force, lines: map[string]*line{}}
	if op.Write {
		s.lock = store.LockEdit
	}
	if err == nil && p.Branch != "" {
		err = t.enterBranch(ctx, p.Branch, op.Write)
	}
	if err != nil {
		return nil, err
	}
	s.doc, err = t.Documents().Get(ctx, p.Collection, p.Key, s.lock)
	if err = ignore(err, ErrNotFound); err == nil {
		err = t.authorize(ctx, request{action: ActionReadDraft}, p.Address, s.doc)
	}
	if err == nil && s.doc.ID == "" {
		err = errHidden
	}
	return s, err
}

func (s *unitSession) Address() store.Address   { return s.at.Address }
func (s *unitSession) Document() store.Document { return s.doc }

func (s *unitSession) Now() time.Time {
	now := s.time()
	for _, l := range s.lines {
		now = later(now, l.UpdatedAt)
	}
	return now
}

func (s *unitSession) line(ctx context.Context, locale string) (l *line, err error) {
	if l := s.lines[locale]; l != nil {
		return l, nil
	}
	p := s.at
	if p.Locale = locale; locale != s.at.Locale {
		err = s.authorize(ctx, request{action: ActionReadDraft}, p.Address, s.doc)
	}
	if err == nil && p.Branch != "" {
		l, err = s.branchLine(ctx, p, s.lock)
	} else if err == nil {
		l, err = s.lineAt(ctx, p, s.lock)
	}
	if err != nil {
		return nil, err
	}
	l.doc, l.Document, l.forced, s.lines[locale] = s.doc, s.doc.ID, s.force, l
	return l, nil
}

func (s *unitSession) Line(ctx context.Context, locale string) (bridge.Line, error) {
	l, err := s.line(ctx, locale)
	if err != nil {
		return bridge.Line{}, err
	}
	d, err := detailsOf(l.draft)
	return bridge.Line{Line: l.Line, Main: cmp.Or(l.main, l).Line, SourceChecksum: d.SourceChecksum}, err
}

func (s *unitSession) Version(ctx context.Context, locale string, number int) (bridge.Version, error) {
	l, err := s.line(ctx, locale)
	return unlessFailed(&err, func() (bridge.Version, error) { return s.upgraded(ctx, l, number) }), err
}

func (s *unitSession) MainVersion(ctx context.Context, locale string, number int) (bridge.Version, error) {
	l, err := s.line(ctx, locale)
	return unlessFailed(&err, func() (bridge.Version, error) { return s.upgraded(ctx, cmp.Or(l.main, l), number) }), err
}

func (s *unitSession) Live(ctx context.Context, locale string) (bridge.Version, error) {
	l, err := s.line(ctx, locale)
	if l = cmp.Or(orZero(l).main, l); err != nil || l.Live == 0 {
		return bridge.Version{}, err
	}
	return s.upgraded(ctx, l, l.Live)
}

func (t *txn) upgraded(ctx context.Context, l *line, number int) (bridge.Version, error) {
	v, err := t.version(ctx, l, number)
	e := unlessFailed(&err, func() (edit, error) { return t.editFrom(ctx, l, v) })
	return bridge.Version{
		Number: v.Number, Checksum: hexSum(v.Checksum), SourceVersion: e.SourceVersion, SourceChecksum: e.SourceChecksum, Content: e.content.copy(),
	}, err
}

func (s *unitSession) Units(ctx context.Context, locale string, keys []string) (main, branch []store.Unit, err error) {
	l, err := s.line(ctx, locale)
	list := func(l *line) []store.Unit {
		return unlessFailed(&err, func() ([]store.Unit, error) { return s.txn.Units().List(ctx, []int64{l.ID}, keys) })
	}
	if err == nil && l.main != nil {
		l, branch = l.main, list(l)
	}
	main = list(l)
	return main, branch, err
}

// memoryOf is what the translation memory finds a source text by.
func memoryOf(p place, source string) string {
	sum := sha256.Sum256([]byte(p.policy.SourceLocale + " " + p.Locale + " " + source))
	return hex.EncodeToString(sum[:12])
}

// stored returns a unit as a line keeps it. A draft, and work on a branch, is not yet
// something to reuse.
func (l *line) stored(u store.Unit) store.Unit {
	if u.Line, u.Memory = l.ID, ""; l.Branch == "" {
		if u.Base = ""; u.Status != bridge.Draft && u.Source != "" && u.Text != "" {
			u.Memory = memoryOf(l.at, u.Source)
		}
	}
	return u
}

func (s *unitSession) Recall(ctx context.Context, locale string, sources []string) (map[string]store.Unit, error) {
	const candidates = 3 // in case Authorize refuses the best
	p := s.at
	p.Locale = locale
	memories := pluck(sources, func(source string) string { return memoryOf(p, source) })
	found, err := s.txn.Units().Recall(ctx, memories, bridge.Reviewed, viewer(ctx), candidates)
	best := map[string]store.Unit{}
	for _, r := range found {
		if _, has := best[r.Source]; has || err != nil {
			continue
		}
		var ok bool
		if ok, err = s.may(ctx, ActionReadDraft, lineAddress(r.Document, store.Line{Locale: r.Locale}), r.Document); ok {
			best[r.Source] = r.Unit
		}
	}
	return best, err
}

// lockUnits returns a line whose units the actor may change.
func (s *unitSession) lockUnits(ctx context.Context, locale string, action Action) (*line, error) {
	l, err := s.line(ctx, locale)
	if err != nil {
		return nil, err
	}
	if l.Draft == 0 && action == ActionEdit {
		action = ActionCreate
	}
	if l.Draft != 0 && l.Work == store.WorkSaves {
		return nil, failf(ErrInvalid, "locale %s is saved directly, so it has no units; save to it, or delete that locale first", locale)
	}
	err = s.authorize(ctx, request{action, l.forced}, l.at.Address, l.doc)
	return l, cmp.Or(err, admitArchived(action, l.doc), l.checkUnlocked(), l.at.checkEnabled())
}

// maxUnitBytes lets a unit's three texts fit in a line of an export, however they are escaped.
const maxUnitBytes = 4 << 20

func checkUnit(u store.Unit) error {
	if !utf8.ValidString(u.Source) || !utf8.ValidString(u.Text) || !utf8.ValidString(u.Base) {
		return failf(ErrInvalid, "the text of %.200q is not valid UTF-8", u.Key)
	}
	if max(len(u.Source), len(u.Text), len(u.Base)) > maxUnitBytes {
		return &LimitError{"a unit's text or source", maxUnitBytes, "bytes"}
	}
	return cmp.Or(checkName("a unit's key", u.Key, bridge.MaxKeyBytes), checkText("a unit's details", u.Details, maxMetadataBytes), checkFields("unit", u.Status, u.By))
}

func (s *unitSession) Put(ctx context.Context, locale string, put []store.Unit, remove []string, first bridge.Assembly) error {
	l, err := s.lockUnits(ctx, locale, ActionEdit)
	if err == nil && (l.Draft == 0 || l.unforked) {
		err = s.startUnits(ctx, l, first)
	}
	if err != nil {
		return err
	}
	rows := pluck(put, func(u store.Unit) store.Unit {
		if u.At.IsZero() {
			u.By, u.At = ActorFrom(ctx).ID, s.stamp(l.Line)
		}
		err = cmp.Or(err, checkUnit(u))
		return l.stored(u)
	})
	if err == nil && len(remove) > 0 {
		_, err = s.txn.Units().Delete(ctx, []int64{l.ID}, remove)
	}
	if err == nil {
		err = s.txn.Units().Put(ctx, rows)
	}
	if err != nil {
		return err
	}
	return s.noteUnits(ctx, l)
}

// noteUnits commits a line whose units have changed.
func (t *txn) noteUnits(ctx context.Context, l *line) error {
	l.Work, l.Token, l.EditedAt, l.EditedBy = store.WorkUnits, newToken(l.Line, l.draft), t.stamp(l.Line), ActorFrom(ctx).ID
	return t.note(ctx, l, Event{Kind: EventUnitsEdited})
}

// startUnits gives a line its placeholder: on a branch, what it read through to.
func (t *txn) startUnits(ctx context.Context, l *line, first bridge.Assembly) (err error) {
	var e edit
	if l.unforked {
		e, err = t.editFrom(ctx, l, l.draft)
	} else if e, err = t.assembled(ctx, l, first); err == nil {
		err = t.storeLine(ctx, l)
	}
	e.kind, e.Placeholder = VersionSave, true
	e.anchors = unlessFailed(&err, func() (anchors, error) { return t.planAnchors(ctx, l, e) })
	if err != nil {
		return err
	}
	l.Work = store.WorkUnits
	return t.addVersion(ctx, l, e)
}

// assembled returns the edit for an assembly. A page has its source's attachments and
// references.
func (t *txn) assembled(ctx context.Context, l *line, a bridge.Assembly) (e edit, err error) {
	e = edit{schema: l.at.policy.Schema, carried: new(carried)}
	if a.SourceVersion != 0 {
		source, err := t.sourceOf(ctx, l)
		v := unlessFailed(&err, func() (store.Version, error) { return t.version(ctx, source, a.SourceVersion) })
		if e = unlessFailed(&err, func() (edit, error) { return t.editFrom(ctx, source, v) }); err == nil {
			err = t.sealStored(ctx, source.owner(v.Number), v.Number)
		}
		if err != nil {
			return e, err
		}
		e.SourceVersion, e.SourceChecksum = v.Number, hexSum(v.Checksum)
	}
	e.kind, e.Message, e.ofUnits = VersionSave, a.Message, true
	e.content, err = l.at.policy.normalize(a.Content)
	return e, err
}

func (s *unitSession) Assemble(ctx context.Context, locale string, a bridge.Assembly) error {
	action := ActionEdit
	if a.ToPublish {
		action = ActionPublish
	}
	l, err := s.lockUnits(ctx, locale, action)
	if err == nil && l.Draft == 0 {
		err = s.startUnits(ctx, l, a)
	}
	e := unlessFailed(&err, func() (edit, error) { return s.assembled(ctx, l, a) })
	if err != nil {
		return err
	}
	before := l.Line
	changed, err := s.apply(ctx, l, &e)
	if err != nil || (!changed && (l.unforked || l.Work == store.WorkAssembled)) {
		return err
	}
	// The units are what is edited, and they are as they were.
	l.Work, l.Token, l.EditedAt, l.EditedBy = store.WorkAssembled, before.Token, before.EditedAt, before.EditedBy
	return s.pruneAndCommit(ctx, l)
}

// checkSaves refuses a direct write to a line whose working state is units.
func (l *line) checkSaves() error {
	if l.Work == store.WorkSaves {
		return nil
	}
	return failf(ErrInvalid, "it is assembled from units, so it cannot be changed directly; edit the units, with package translate or catalog")
}

var errUnassembled = errors.New("its units have changed since it was assembled; publish or assemble it with package translate or catalog")

// checkAssembled refuses to publish a draft that is behind its units.
func (l *line) checkAssembled() error {
	if l.Work == store.WorkUnits {
		return failure{ErrInvalid, errUnassembled}
	}
	return nil
}
