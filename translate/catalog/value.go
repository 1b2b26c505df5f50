package catalog

import (
	"cmp"
	"context"
	"encoding/hex"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/token"
	"github.com/galley/galley/internal/rules/unit"
	"github.com/galley/galley/internal/text/placeholder"
	"github.com/galley/galley/translate/internal/tokens"
)

// Value is a key's draft in one locale.
type Value struct {
	Key   string
	Text  string // empty if it has none
	Stale bool   // the source has changed since
	By    string
	At    time.Time
	// CreatedBy first gave the key a value in this locale, or added the key, at CreatedAt.
	CreatedBy string
	CreatedAt time.Time
	// Token shows, as the base of a write, that the caller has seen this value.
	Token galley.Token
}

func (v view) value(key string) Value {
	u := v.values.Units[key]
	value := Value{Key: key, Token: tokens.Of(token.Value, key, u.Text) + v.sourceMark(key)}
	if value.Text = u.Text; u.Text != "" {
		value.By, value.At = u.Written()
		value.CreatedBy, value.CreatedAt = u.Created()
		value.Stale = v.values != v.keys && u.Source != v.keys.Units[key].Text
	}
	return value
}

// sourceMark ends a value's token, and tells which source text stood beside the value.
func (v view) sourceMark(key string) galley.Token {
	if v.values == v.keys {
		return ""
	}
	return galley.Token(hex.EncodeToString(unit.Sum(v.keys.Units[key].Text)[:6]))
}

// ConflictError holds a recent change by someone else that the caller had not seen. It matches
// [galley.ErrConflict].
type ConflictError struct {
	Current Value
}

func (e *ConflictError) Error() string {
	c := e.Current
	return fmt.Sprintf("%q was changed to %.100q by %s at %s; reload it or pass Force",
		c.Key, c.Text, cmp.Or(c.By, "an unknown actor"), c.At.UTC().Format("15:04:05 UTC"))
}

// Unwrap returns [galley.ErrConflict].
func (e *ConflictError) Unwrap() error { return galley.ErrConflict }

// Get returns a key's draft value in a locale.
func (p *Project) Get(ctx context.Context, locale, key string) (value Value, err error) {
	err = p.with(ctx, unit.Operation{Verb: "get a value of"}, locale, []string{key}, func(_ context.Context, v view) error {
		_, err := v.key(key)
		if err == nil {
			value = v.value(key)
		}
		return err
	})
	return value, err
}

// SetOptions are the options of setting values.
type SetOptions struct {
	// AddKeys adds the keys that do not exist, instead of giving [galley.ErrNotFound].
	AddKeys bool
	// IgnorePlaceholders accepts a text whose placeholders are not the source's.
	IgnorePlaceholders bool
}

// Set gives a key its draft value in a locale. base is the Token of the value, or unit, that was seen, empty
// if none, or [galley.Force]. If someone else has changed the value within the conflict window, and base is not
// of that change, it gives a [ConflictError], as does a base from before the source text changed, and in a
// collection with StrictTokens any base that is not the value's own. An empty text,
// wrong placeholders or a locale that is not enabled give [galley.ErrInvalid].
func (p *Project) Set(ctx context.Context, locale, key string, base galley.Token, text string, opts *SetOptions) (Value, error) {
	values, err := p.SetMany(ctx, locale, map[string]Change{key: {text, base}}, opts)
	return values[key], err
}

// Change is a text, and its base as [Project.Set] takes it.
type Change struct {
	Text string
	Base galley.Token
}

// SetMany is Set for many keys, all or none.
func (p *Project) SetMany(ctx context.Context, locale string, changes map[string]Change, opts *SetOptions) (values map[string]Value, err error) {
	o, keys := *cmp.Or(opts, new(SetOptions)), slices.AppendSeq([]string{}, maps.Keys(changes))
	slices.Sort(keys)
	op := unit.Operation{Verb: "set values of", Write: true, Force: slices.ContainsFunc(keys, func(key string) bool { return changes[key].Base == galley.Force })}
	err = p.with(ctx, op, locale, keys, func(ctx context.Context, v view) error {
		for _, key := range keys {
			if err := p.set(ctx, v, key, changes[key], o); err != nil {
				return err
			}
		}
		err := v.save(ctx)
		values = make(map[string]Value, len(keys))
		for _, key := range keys {
			values[key] = v.value(key)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return values, nil
}

func (p *Project) set(ctx context.Context, v view, key string, c Change, o SetOptions) error {
	if o.AddKeys && v.checkVacant(key) == nil {
		v.keys.SetKey(ctx, key, "", "")
	}
	source, err := v.key(key)
	current := v.value(key)
	switch {
	case err != nil:
		return err
	case c.Text == "":
		return fault.Errorf(galley.ErrInvalid, "the value of %q is empty; to remove it, use Unset", key)
	case c.Text == current.Text && !current.Stale && v.values.Units[key].Status == unit.Reviewed:
		return nil
	}
	if err := p.checkSeen(ctx, v, current, c.Base); err != nil {
		return err
	}
	if v.values == v.keys {
		v.keys.SetKey(ctx, key, c.Text, source.Context)
		return nil
	}
	if source.Text != "" && !o.IgnorePlaceholders {
		if err := placeholder.Check(source.Text, c.Text); err != nil {
			return fault.Errorf(galley.ErrInvalid, "the value of %q: %w", key, err)
		}
	}
	v.values.Set(unit.New(key, source.Text, c.Text, unit.Reviewed))
	return nil
}

func (p *Project) checkSeen(ctx context.Context, v view, current Value, base galley.Token) error {
	seen := base == current.Token
	switch kind := token.KindOf(string(base)); {
	case kind == token.Unit: // as Outdated gives it
		if seen = base == tokens.OfUnit(v.values.Units[current.Key], v.keys.Units[current.Key].Text); !seen {
			return fault.Errorf(&ConflictError{current}, "%q, or its source, has changed since the unit was read; reload it or pass Force", current.Key)
		}
	case kind == token.Value && !strings.HasSuffix(string(base), string(v.sourceMark(current.Key))):
		return fault.Errorf(&ConflictError{current}, "the source of %q has changed since the value was read; reload it or pass Force", current.Key)
	case base != "":
		if err := tokens.Check(token.Value, base); err != nil {
			return err
		}
	}
	actor := galley.ActorFrom(ctx).ID
	excused := current.Text == "" || (actor != "" && actor == current.By) || v.session.Now().Sub(current.At) > p.policy.ConflictWindow
	if p.policy.StrictTokens {
		excused = current.Text == "" && base == ""
	}
	if base == galley.Force || seen || excused {
		return nil
	}
	return &ConflictError{current}
}

// Unset removes a key's draft value in a locale, and leaves the key. base is as in [Project.Set].
func (p *Project) Unset(ctx context.Context, locale, key string, base galley.Token) error {
	op := unit.Operation{Verb: "unset a value of", Write: true, Force: base == galley.Force}
	return p.with(ctx, op, locale, []string{key}, func(ctx context.Context, v view) error {
		source, err := v.key(key)
		if err != nil {
			return err
		}
		if err := p.checkSeen(ctx, v, v.value(key), base); err != nil {
			return err
		}
		if v.values == v.keys {
			v.keys.SetKey(ctx, key, "", source.Context)
		} else {
			v.values.Remove(key)
		}
		return nil
	})
}
