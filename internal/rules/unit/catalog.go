package unit

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
)

// A catalog's keys are the units of its source locale, whose Text may be empty. One more
// unit there lists the enabled locales. A value is stored under its key's name.

// Empty is the placeholder of a catalog's locale.
func Empty() Assembly { return Assembly{Content: json.RawMessage("{}")} }

// CheckKey refuses what cannot be a catalog's key.
func CheckKey(key string) error {
	switch {
	case strings.TrimSpace(key) == "":
		return fault.Errorf(fault.ErrInvalid, "the key is empty")
	case len(key) > MaxKeyBytes:
		return fault.OverLimit("a key", MaxKeyBytes, "bytes")
	case !utf8.ValidString(key) || strings.ContainsFunc(key, func(r rune) bool { return unicode.IsControl(r) && !unicode.IsSpace(r) }):
		return fault.Errorf(fault.ErrInvalid, "the key %q holds a control character, or is not valid UTF-8", key)
	}
	return nil
}

// OpenCatalog opens some of a catalog's keys, or all if that is nil, and their values in a locale,
// which must be enabled. For the source locale those are one sheet.
func (s *Session) OpenCatalog(ctx context.Context, locale string, keys []string) (all, values *Sheet, err error) {
	all, values, err = s.openCatalog(ctx, locale, keys)
	if err == nil && keys != nil && all.onBranch() && (!all.plain(keys) || !values.plain(nil)) {
		return s.openCatalog(ctx, locale, nil)
	}
	return all, values, err
}

func (s *Session) openCatalog(ctx context.Context, locale string, keys []string) (all, values *Sheet, err error) {
	source, err := s.load(ctx, s.at.Policy.SourceLocale)
	if err != nil {
		return nil, nil, err
	}
	if all, err = s.openKeys(ctx, source, keys); err != nil || locale == all.Locale {
		return all, all, err
	}
	if enabled := all.Locales(); !slices.Contains(enabled, locale) {
		return nil, nil, fault.Errorf(fault.ErrInvalid, "locale %s is not enabled; the catalog has %s", locale, strings.Join(enabled, ", "))
	}
	l, err := s.load(ctx, locale)
	if err != nil {
		return nil, nil, err
	}
	values, err = s.openValues(ctx, all, l, keys)
	return all, values, err
}

func (s *Session) openKeys(ctx context.Context, l *line.Line, keys []string) (*Sheet, error) {
	if keys != nil {
		keys = append(slices.Clip(keys), LocalesKey)
	}
	sh, err := s.sheet(ctx, l, keys)
	if err != nil {
		return nil, err
	}
	if sh.keys = sh; sh.onBranch() {
		err = sh.pairKeys(ctx)
	}
	return sh, err
}

func (s *Session) openValues(ctx context.Context, all *Sheet, l *line.Line, keys []string) (*Sheet, error) {
	sh, err := s.sheet(ctx, l, keys)
	if err != nil {
		return nil, err
	}
	if sh.keys = all; sh.onBranch() {
		err = sh.pairValues(ctx)
	}
	return sh, err
}

// Locales returns the enabled locales from the sheet of a catalog's keys, the source first.
func (sh *Sheet) Locales() []string {
	return append([]string{sh.Locale}, strings.Fields(sh.Units[LocalesKey].Text)...)
}

// Flat assembles a locale of a catalog. It leaves out the keys that have no value.
func (sh *Sheet) Flat() (Assembly, error) {
	texts := map[string]string{}
	for key := range sh.keys.Units {
		if text := sh.Units[key].Text; text != "" && !IsReserved(key) {
			texts[sh.nameForReaders(key)] = text
		}
	}
	content, err := json.Marshal(texts)
	return Assembly{Content: content}, err
}

// nameForReaders keeps a branch from taking back a rename that main has published in this locale alone.
func (sh *Sheet) nameForReaders(key string) string {
	s := sh.byKey[key]
	if s == nil || s.key == nil || sh.readers == 0 || s.key.owns(name) || s.live.Key != s.key.row.Key || !s.live.exists() || sh.keys.Units[s.live.Key].exists() {
		return key
	}
	return s.live.Key
}

// Texts returns those of a catalog's version, by key. It leaves out what else a hook has put there.
func (v Version) Texts() (texts map[string]string, err error) {
	if v.Number == 0 {
		return nil, nil
	}
	err = json.Unmarshal(v.Content, &texts)
	if _, other := errors.AsType[*json.UnmarshalTypeError](err); err != nil && (!other || texts == nil) {
		return nil, fmt.Errorf("%w: version %d is not a flat map of texts", fault.ErrCorrupt, v.Number)
	}
	maps.DeleteFunc(texts, func(_, text string) bool { return text == "" })
	return texts, nil
}

// SetKey gives a key on the sheet of a catalog's keys its source text and context, and adds
// it if it is new.
func (sh *Sheet) SetKey(ctx context.Context, key, text, context string) {
	was, exists := sh.Units[key]
	if exists && was.Text == text && was.Context == context {
		return
	}
	u := New(key, "", text, Reviewed)
	u.Context, u.CreatedBy, u.CreatedAt, u.ID, u.Formerly = context, was.CreatedBy, was.CreatedAt, was.ID, was.Formerly
	if !exists {
		u.CreatedBy, u.CreatedAt, u.ID = line.ActorFrom(ctx).ID, sh.session.Now(), Reserved+rand.Text()[:10]
	} else if was.Text == text {
		u.WrittenBy, u.WrittenAt = was.Written()
	}
	sh.Set(u)
}
