package sheet

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/rules/unit"
)

// A catalog's keys are the units of its source locale, whose Text may be empty. One more
// unit there lists the enabled locales.

// Empty is the placeholder of a catalog's locale.
func Empty() unit.Assembly { return unit.Assembly{Content: json.RawMessage("{}")} }

// Flat assembles a locale of a catalog. It leaves out the keys that have no value.
func Flat(keys, values *Sheet) (unit.Assembly, error) {
	texts := map[string]string{}
	for key := range keys.Units {
		if text := values.Units[key].Text; text != "" && !IsReserved(key) {
			texts[key] = text
		}
	}
	content, err := json.Marshal(texts)
	return unit.Assembly{Content: content}, err
}

// FlatPublished is Published for a catalog.
func FlatPublished(s *unit.Session) Published {
	return func(ctx context.Context, locale string) (map[string]Pair, error) {
		live, err := s.Live(ctx, locale)
		if err != nil || live.Number == 0 {
			return nil, err
		}
		var texts map[string]string
		if err := json.Unmarshal(live.Content, &texts); err != nil {
			return nil, fmt.Errorf("%w: what is live is not a flat map of texts", galley.ErrCorrupt)
		}
		pairs := make(map[string]Pair, len(texts))
		for key, text := range texts {
			pairs[key] = Pair{Text: text}
		}
		return pairs, nil
	}
}

// OpenCatalog opens a catalog's keys, and its values in a locale, which must be enabled. For
// the source locale those are one sheet.
func OpenCatalog(ctx context.Context, s *unit.Session, source, locale string, keys []string) (all, values *Sheet, err error) {
	with := keys
	if keys != nil {
		with = append(slices.Clip(keys), unit.LocalesKey)
	}
	if all, err = Open(ctx, s, source, with, FlatPublished(s)); err != nil || locale == source {
		return all, all, err
	}
	if enabled := all.Locales(); !slices.Contains(enabled, locale) {
		return nil, nil, fault.Errorf(galley.ErrInvalid, "locale %s is not enabled; the catalog has %s", locale, strings.Join(enabled, ", "))
	}
	values, err = Open(ctx, s, locale, keys, FlatPublished(s))
	return all, values, err
}

// Locales returns the enabled locales from the sheet of a catalog's keys, the source first.
func (sh *Sheet) Locales() []string {
	return append([]string{sh.Locale}, strings.Fields(sh.Units[unit.LocalesKey].Text)...)
}

// CheckKey refuses what cannot be a catalog's key.
func CheckKey(key string) error {
	switch {
	case strings.TrimSpace(key) == "":
		return fault.Errorf(galley.ErrInvalid, "the key is empty")
	case len(key) > unit.MaxKeyBytes:
		return &galley.LimitError{What: "a key", Limit: unit.MaxKeyBytes, Unit: "bytes"}
	case !utf8.ValidString(key) || strings.ContainsFunc(key, func(r rune) bool { return unicode.IsControl(r) && !unicode.IsSpace(r) }):
		return fault.Errorf(galley.ErrInvalid, "the key %q holds a control character, or is not valid UTF-8", key)
	}
	return nil
}

// SetKey gives a key on the sheet of a catalog's keys its source text and context, and adds
// it if it is new.
func (sh *Sheet) SetKey(ctx context.Context, key, text, context string) {
	was, exists := sh.Units[key]
	if exists && was.Text == text && was.Context == context {
		return
	}
	u := New(key, "", text, unit.Reviewed)
	if u.Context, u.CreatedBy, u.CreatedAt = context, was.CreatedBy, was.CreatedAt; !exists {
		u.CreatedBy, u.CreatedAt = galley.ActorFrom(ctx).ID, sh.session.Now()
	} else if was.Text == text {
		u.WrittenBy, u.WrittenAt = was.Written()
	}
	sh.Set(u)
}
