package catalog

import (
	"context"
	"maps"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/rules/unit"
)

// Key names one string. It has up to 1,024 bytes, and is not blank.
type Key struct {
	Name      string
	Source    string // its draft value in the source locale, if it has one
	Context   string
	CreatedBy string
	CreatedAt time.Time
	// ChangedBy and ChangedAt cover its name, source and context.
	ChangedBy string
	ChangedAt time.Time
}

func keyOf(u unit.Unit) Key {
	return Key{u.Key, u.Text, u.Context, u.CreatedBy, u.CreatedAt, u.By, u.At}
}

func (v view) key(name string) (unit.Unit, error) {
	u, exists := v.keys.Units[name]
	if !exists {
		return u, fault.Errorf(galley.ErrNotFound, "there is no key %q", name)
	}
	return u, nil
}

func (v view) checkVacant(name string) error {
	if _, exists := v.keys.Units[name]; exists {
		return fault.Errorf(galley.ErrExists, "the key %q exists already", name)
	}
	return nil
}

// Keys returns all keys, by name.
func (p *Project) Keys(ctx context.Context) (keys []Key, err error) {
	err = p.with(ctx, unit.Operation{Verb: "list keys of"}, "", nil, func(_ context.Context, v view) error {
		keys = nil
		for _, name := range slices.Sorted(maps.Keys(v.keys.Units)) {
			if !unit.IsReserved(name) {
				keys = append(keys, keyOf(v.keys.Units[name]))
			}
		}
		return nil
	})
	return keys, err
}

// AddKey adds a key with its source text and a note for translators. Either may be empty. It gives
// [galley.ErrExists] if the name is taken.
func (p *Project) AddKey(ctx context.Context, name, source, note string) (Key, error) {
	return p.putKey(ctx, "add a key to", name, func(ctx context.Context, v view) error {
		err := v.checkVacant(name)
		v.keys.SetKey(ctx, name, source, note)
		return err
	})
}

// SetContext changes a key's note for translators.
func (p *Project) SetContext(ctx context.Context, name, note string) (Key, error) {
	return p.putKey(ctx, "change a key of", name, func(ctx context.Context, v view) error {
		u, err := v.key(name)
		v.keys.SetKey(ctx, name, u.Text, note)
		return err
	})
}

func (p *Project) putKey(ctx context.Context, verb, name string, change func(context.Context, view) error) (key Key, err error) {
	err = p.with(ctx, unit.Operation{Verb: verb, Write: true}, "", []string{name}, func(ctx context.Context, v view) error {
		if err := change(ctx, v); err != nil {
			return err
		}
		if !utf8.ValidString(v.keys.Units[name].Context) {
			return fault.Errorf(galley.ErrInvalid, "the context of %q is not valid UTF-8", name)
		}
		err := v.save(ctx)
		key = keyOf(v.keys.Units[name])
		return err
	})
	if err != nil {
		return Key{}, err
	}
	return key, nil
}

// RenameKey gives a key, with its draft values in all locales, another name. Snapshots keep the old one. It
// gives [galley.ErrExists] if the new name is taken. On a branch it changes only the source locale, and the
// release publishes the other live locales again.
func (p *Project) RenameKey(ctx context.Context, name, newName string) error {
	names := []string{name, newName}
	return p.with(ctx, unit.Operation{Verb: "rename a key of", Write: true}, "", names, func(ctx context.Context, v view) error {
		if _, err := v.key(name); err != nil {
			return err
		}
		if err := v.checkVacant(newName); err != nil {
			return err
		}
		return v.keys.Rekey(ctx, map[string]string{name: newName})
	})
}

// DeleteKeys removes keys with their draft values in all locales. Snapshots keep them, as does
// [translate.Service.Replaced]. On a branch it is as [Project.RenameKey].
func (p *Project) DeleteKeys(ctx context.Context, names ...string) error {
	names = append([]string{}, names...) // never nil, which would be all
	return p.with(ctx, unit.Operation{Verb: "delete keys of", Write: true}, "", names, func(ctx context.Context, v view) error {
		none := make(map[string]string, len(names))
		for _, name := range names {
			if _, err := v.key(name); err != nil {
				return err
			}
			none[name] = ""
		}
		return v.keys.Rekey(ctx, none)
	})
}
