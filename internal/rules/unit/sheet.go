package unit

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/replaced"
	"github.com/galley/galley/internal/rules/segment"
	"github.com/galley/galley/store"
)

// Sheet is one locale's units as its branch sees them.
type Sheet struct {
	Locale string
	Line   Line
	// Units holds them by key, with the changes that have been made here.
	Units map[string]Unit

	session *Session
	line    *line.Line
	only    []string        // the keys that were read, unless that is all
	schema  *segment.Schema // of a page
	keys    *Sheet          // of a catalog, which is this one in the source locale
	// was holds what each key that has changed had, and replaced the texts that have gone.
	was      map[string]Unit
	replaced []store.Unit
	remains  []Unit // of what has been deleted from a catalog

	// These are set on a branch, which sees main's units as they were published, under its own.
	strands []*strand
	byKey   map[string]*strand
	stored  map[string]bool // the keys of the branch's rows
	readers int             // the number of the version on main that readers have, if any
	rewound bool            // it shows a version in place of main's units
	dirty   map[*strand]bool
}

// IsReserved reports whether a key starts with [Reserved].
func IsReserved(key string) bool { return strings.HasPrefix(key, Reserved) }

// sheet reads main's units that have one of keys, or all if that is nil.
func (s *Session) sheet(ctx context.Context, l *line.Line, keys []string) (*Sheet, error) {
	rows, err := s.t.Units().List(ctx, []int64{cmp.Or(l.Main, l).ID}, keys)
	if err != nil {
		return nil, err
	}
	sh := &Sheet{Locale: l.At.Locale, Units: make(map[string]Unit, len(rows)), session: s, line: l, only: keys, was: map[string]Unit{}}
	for _, row := range rows {
		if sh.Units[row.Key], _, err = decode(row); err != nil {
			return nil, err
		}
	}
	sh.Line, err = lineOf(l)
	return sh, err
}

func (sh *Sheet) onBranch() bool { return sh.line.Main != nil }

// Set puts a unit on the sheet.
func (sh *Sheet) Set(u Unit) {
	if was := sh.Units[u.Key]; sh.keys != nil && sh.keys != sh && was.exists() {
		u.Formerly = was.Formerly
		u.CreatedBy, u.CreatedAt = was.Created()
	}
	sh.replace(sh.Units[u.Key], u)
	sh.put(u.Key, u)
}

// Remove takes a unit off the sheet, if it is there.
func (sh *Sheet) Remove(key string) {
	if was, there := sh.Units[key]; there {
		if sh.keys != nil && !sh.onBranch() {
			sh.remains = append(sh.remains, was.remains(sh.keys.Units[key].id(), sh.line.LastVersion))
		}
		sh.replace(was, Unit{})
		sh.put(key, Unit{})
	}
}

// replace notes a person's text that gives way to another. A branch replaces main's only by a merge.
func (sh *Sheet) replace(was, u Unit) {
	if s := sh.byKey[was.Key]; !sh.onBranch() || (s != nil && s.changed(text)) {
		sh.replaced = appendReplaced(sh.replaced, was, u)
	}
}

func appendReplaced(texts []store.Unit, was, u Unit) []store.Unit {
	if was.Text == "" || was.Text == u.Text || was.Status == Machine || IsReserved(was.Key) || was.At.IsZero() {
		return texts
	}
	was.By, was.At = was.Written()
	return append(texts, was.Unit)
}

// put gives a key a unit, or none.
func (sh *Sheet) put(key string, u Unit) {
	if _, noted := sh.was[key]; !noted {
		sh.was[key] = sh.Units[key]
	}
	if sh.onBranch() {
		sh.edit(key, u)
	}
	if sh.Units[key] = u; !u.exists() {
		delete(sh.Units, key)
	}
}

// Changed reports whether there is anything to save.
func (sh *Sheet) Changed() bool { return len(sh.was) > 0 }

// Save stores the changes, giving those without a time the actor and the time. first is the
// placeholder for a locale that has no line yet.
func (sh *Sheet) Save(ctx context.Context, first Assembly) error {
	t, l := sh.session.t, sh.line
	if err := sh.session.admit(ctx, l, line.ActionEdit); err != nil {
		return err
	}
	if l.Draft == 0 || l.Unforked {
		if err := start(ctx, t, l, first); err != nil {
			return err
		}
	}
	sign := func(u Unit) Unit {
		if u.At.IsZero() {
			u.By, u.At = line.ActorFrom(ctx).ID, t.Stamp(l.Line)
		}
		return u
	}
	var put []Unit
	var remove []string
	for _, key := range slices.Sorted(maps.Keys(sh.was)) {
		if u, there := sh.Units[key]; there {
			sh.Units[key] = sign(u)
			put = append(put, sh.Units[key])
		} else {
			remove = append(remove, key)
		}
	}
	for s := range sh.dirty {
		s.own = sign(s.own)
	}
	var err error
	if sh.onBranch() {
		err = sh.writeOwn(ctx)
	} else {
		err = write(ctx, t, l, remove, put, sh.replaced)
	}
	if err != nil {
		return err
	}
	if err := keepRemains(ctx, t, l, sh.remains); err != nil {
		return err
	}
	clear(sh.was)
	sh.replaced, sh.remains = nil, nil
	return Commit(ctx, t, l)
}

// write removes some keys from a line on main, stores units, and keeps the texts that those replace.
func write(ctx context.Context, t *line.Txn, l *line.Line, remove []string, put []Unit, gone []store.Unit) (err error) {
	rows := make([]store.Unit, len(put))
	for i, u := range put {
		if rows[i], err = u.encode(nil); err != nil {
			return err
		}
	}
	if len(remove) > 0 {
		if _, err := t.Units().Delete(ctx, []int64{l.ID}, remove); err != nil {
			return err
		}
	}
	return putRows(ctx, t, l, rows, gone)
}

func putRows(ctx context.Context, t *line.Txn, l *line.Line, rows, gone []store.Unit) error {
	for i, row := range rows {
		if err := Check(row); err != nil {
			return err
		}
		rows[i] = Stored(l, row)
	}
	if err := t.Units().Put(ctx, rows); err != nil {
		return err
	}
	return replaced.Keep(ctx, t, l, gone)
}
