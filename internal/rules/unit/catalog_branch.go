package unit

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"
)

// This file pairs a catalog's units on a branch with main's, and with what is live, across renames.

func (sh *Sheet) pairKeys(ctx context.Context) error {
	own, err := sh.readOwn(ctx)
	if err != nil {
		return err
	}
	byID := map[string]*strand{}
	for _, key := range slices.Sorted(maps.Keys(sh.Units)) {
		s := &strand{row: sh.Units[key], isKey: !IsReserved(key)}
		if strings.HasPrefix(key, remainsPrefix) {
			s = &strand{gone: s.row, isKey: true}
		}
		if kept := byID[s.known().id()]; kept != nil && kept.gone.exists() { // a resolution has brought the key back
			kept.row = s.row
		} else {
			sh.strands, byID[s.known().id()] = append(sh.strands, s), s
		}
	}
	own = slices.DeleteFunc(own, func(o *strand) bool { return byID[cmp.Or(o.ID, o.own.ID, o.Key)].adopt(o) })
	deleted, err := sh.rewind(ctx)
	if err != nil {
		return err
	}
	for _, u := range deleted {
		sh.strands = append(sh.strands, &strand{live: u, isKey: true})
	}
	// The rest go by name: those that main has deleted, and those that both sides have added, which one
	// that main has renamed is not.
	byName := map[string]*strand{}
	for _, s := range sh.strands {
		if !s.row.exists() || s.row.Key == s.live.Key {
			byName[s.live.Key] = s
		}
	}
	for _, o := range own {
		s := byName[cmp.Or(o.Base[name], o.Key)]
		// A delete that has been merged is of no key that main has now.
		spent := !o.own.exists() && o.Base[name] == "" && !o.old
		if s == nil || (o.own.exists() && o.Base[name] == "" && s.row.Formerly != "") || (spent && (s.row.exists() || !o.Merged[name])) || !s.adopt(o) {
			o.isKey, sh.strands = !IsReserved(o.Key), append(sh.strands, o)
		}
	}
	sh.show(func(s *strand) string {
		if s.isKey {
			return s.shown().Key
		}
		return cmp.Or(s.row.Key, s.Key)
	})
	return nil
}

func (sh *Sheet) pairValues(ctx context.Context) error {
	own, err := sh.readOwn(ctx)
	if err != nil {
		return err
	}
	byID, byName := map[string]*strand{}, map[string]*strand{}
	for _, key := range sh.keys.strands {
		if !key.isKey {
			continue
		}
		s := &strand{key: key, row: sh.Units[key.row.Key], gone: sh.Units[remainsKey(key.known().id())]}
		sh.strands = append(sh.strands, s)
		byID[key.known().id()], byID[key.ID], byID[key.own.ID] = s, s, s
		if name := cmp.Or(key.Key, key.live.Key); byName[name] == nil || key.shown().exists() {
			byName[name] = s
		}
	}
	delete(byID, "")
	own = slices.DeleteFunc(own, func(o *strand) bool { return byID[cmp.Or(o.ID, o.Key)].adopt(o) })
	for _, o := range own {
		// By name, unless another key has taken the place of the one that the value was for.
		if s := byName[o.Key]; s == nil || (o.ID != "" && (s.key.known().exists() || s.key.own.ID != "")) || !s.adopt(o) {
			o.key, sh.strands = new(strand), append(sh.strands, o)
		}
	}
	for _, s := range sh.strands {
		// A rename of format 1 is a delete and a new key, with a copy of the value as the branch saw it.
		if was, found := sh.session.deleted[[2]string{sh.Locale, s.Key}]; found && s.old && !s.own.exists() {
			s.row = was
		}
	}
	if _, err := sh.rewind(ctx); err != nil {
		return err
	}
	sh.show(func(s *strand) string {
		if key := s.key.shown().Key; sh.keys.byKey[key] == s.key {
			return key
		}
		return ""
	})
	return nil
}

// plain reports whether a sheet of only some keys shows them as the whole would: that is, whether
// nothing hints at a rename or a delete, whose other half it has not read.
func (sh *Sheet) plain(keys []string) bool {
	if sh.rewound && slices.ContainsFunc(keys, func(key string) bool { return !sh.Units[key].exists() }) {
		return false
	}
	return !slices.ContainsFunc(sh.strands, func(s *strand) bool {
		if s.row.Formerly != "" || s.live.Text != s.row.Text || (s.key != nil && !s.key.isKey) {
			return true
		}
		added := !s.row.exists() && s.Base[name] == ""
		return s.isKey && s.stored != "" && (s.Renamed || !s.own.exists() || (!added && s.ID != s.row.id()))
	})
}

// rewind gives each strand its live unit, and returns the live keys that main has deleted since.
func (sh *Sheet) rewind(ctx context.Context) (deleted []Unit, err error) {
	shown, err := sh.shownVersion(ctx)
	if err != nil {
		return nil, err
	}
	texts, err := shown.Texts()
	if err != nil {
		return nil, err
	}
	if wanted := setOf(sh.only); sh.only != nil {
		maps.DeleteFunc(texts, func(key, _ string) bool { return !wanted[key] })
	}
	sh.rewound = shown.Number != 0
	for _, s := range sh.strands {
		if s.live = (Unit{}); shown.Number == 0 || IsReserved(s.row.Key) {
			s.live = s.row
		}
	}
	for _, names := range sh.namings(shown) {
		for _, s := range sh.strands {
			if !s.live.exists() {
				s.takeLive(slices.DeleteFunc(names(s, cmp.Or(s.key, s)), func(name string) bool { return name == "" }), shown, texts)
			}
		}
	}
	if sh.readers == 0 || shown.hooked != nil { // a hook may have added what is no key
		return nil, nil
	}
	for _, key := range slices.Sorted(maps.Keys(texts)) {
		deleted = append(deleted, New(key, "", texts[key], Reviewed))
	}
	return deleted, nil
}

// naming returns the names that a version may have a strand under, given that of its key.
type naming func(s, key *strand) []string

// namings returns those for a version, the surest first: an old name may have gone to a new key.
func (sh *Sheet) namings(v Version) []naming {
	if v.Number == 0 {
		return nil
	}
	if sh.readers == 0 { // the branch has assembled it, with the names that it saw then
		return []naming{func(_, key *strand) []string {
			if key.gone.exists() {
				return nil
			}
			return append([]string{key.own.Key, key.live.Key, key.row.Key, key.Base[name]}, key.row.Earlier()...)
		}}
	}
	when := func(ok bool, names ...string) []string {
		if !ok {
			return nil
		}
		return names
	}
	return []naming{
		func(s, _ *strand) []string {
			return when(s.gone.nameIn(v.Number) != s.gone.Key, s.gone.nameIn(v.Number))
		},
		func(s, _ *strand) []string { return when(s.row.nameIn(v.Number) != s.row.Key, s.row.nameIn(v.Number)) },
		func(s, _ *strand) []string { return when(s.row.nameIn(v.Number) == s.row.Key, s.row.Key) },
		// Format 1 kept nothing of a value that it deleted.
		func(s, key *strand) []string { return when(s != key && !s.known().exists(), key.live.Key, key.row.Key) },
	}
}

// takeLive takes a strand's text out of those that are live. A key is there without one too.
func (s *strand) takeLive(names []string, v Version, texts map[string]string) {
	i := slices.IndexFunc(names, func(name string) bool { return texts[name] != "" })
	if len(names) == 0 || (i < 0 && (!s.isKey || !s.row.exists())) {
		return
	}
	found := names[max(i, 0)]
	source := s.row.Source
	if !s.row.exists() && s.key != nil {
		source = s.key.live.Text
	}
	s.live = s.row.published(source, v.unhooked(texts[found], s.row.Text))
	if delete(texts, found); s.isKey {
		s.live.ID = s.known().id()
	}
	s.live.Key = found
}
