package catalog_test

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate/catalog"
)

func TestSet(t *testing.T) {
	each(t, func(e env) {
		e.put("", texts{"icu": "{n, plural, one{# file} other{# files}}", "braces": "Hi {{name}}", "printf": "%s has %d"})
		Is(Err(e.Set(e.ctx, "de", "icu", "", "", nil)), galley.ErrInvalid, "empty")
		Is(Err(e.Set(e.ctx, "de", "nothing", "", "x", nil)), galley.ErrNotFound, "nothing")
		for key, wrong := range (texts{"icu": "{n, plural, one{# Datei}}", "braces": "Hallo {{Name}}", "printf": "%d hat %s"}) {
			Is(Err(e.Set(e.ctx, "de", key, "", wrong, nil)), galley.ErrInvalid, key)
		}
		changes := map[string]catalog.Change{"braces": {Text: " Hallo\x00 {{name}}\r\n"}, "new": {Text: "Neu"}, "printf": {Text: "%s"}}
		Is(Err(e.SetMany(e.ctx, "de", changes, &catalog.SetOptions{AddKeys: true})), galley.ErrInvalid, "printf")
		Equal(e.units(german), nil)
		Equal(len(Must(e.Keys(e.ctx))), 3)
		values := Must(e.SetMany(e.ctx, "de", changes, &catalog.SetOptions{AddKeys: true, IgnorePlaceholders: true}))
		for key, change := range changes {
			Equal(e.get("de", key), values[key])
			True(values[key].Text == change.Text && values[key].By == "editor-1" && !values[key].At.IsZero(), values)
		}
		Equal(Must(e.Set(e.as("editor-2").ctx, "de", "new", "", "Neu", nil)), values["new"])
		Equal(Must(e.SetMany(e.ctx, "de", nil, nil)), nil)

		undo := errors.New("undo")
		Is(e.st.Transact(e.ctx, func(ctx context.Context, _ *galley.Store) error {
			return errors.Join(Err(e.Set(ctx, "de", "new", "", "Anders", nil)), undo)
		}), undo)
		Equal(e.get("de", "new").Text, "Neu")

		OK(e.Unset(e.ctx, "de", "braces", ""))
		OK(e.Unset(e.ctx, "", "printf", ""))
		Is(e.Unset(e.ctx, "de", "nothing", ""), galley.ErrNotFound)
		Equal(e.publish("de"), texts{"new": "Neu", "printf": "%s"})
		Equal(e.get("", "printf").Text, "")
		Equal(len(e.publish("")), 2)

		// A person who saves a machine's text vouches for it.
		e.put("", texts{"plain": "Plain"})
		Must(e.tr.Translate(e.ctx, german, machine{}, nil))
		Equal(e.units(german)["plain"], "machine: Plain*")
		Must(e.Set(e.ctx, "de", "plain", "", "Plain*", nil))
		Equal(e.units(german)["plain"], "reviewed: Plain*")
	})
}

func TestAnOutdatedUnitIsABase(t *testing.T) {
	each(t, func(e env) {
		e.put("", texts{"a": "One"})
		e.put("de", texts{"a": "Eins"})
		e.put("", texts{"a": "Two"})
		unit := Must(e.Outdated(e.ctx, "de"))[0]
		Must(e.Set(e.as("editor-2").ctx, "de", "a", unit.Token, "Zwei", nil))
		Is(Err(e.Set(e.ctx, "de", "a", unit.Token, "Zwo", nil)), galley.ErrConflict, "has changed")
		Is(Err(e.Set(e.ctx, "de", "a", Must(e.tr.Get(e.ctx, german)).Token, "Zwo", nil)), galley.ErrInvalid, "that of a translation")
	})
}

func TestConflicts(t *testing.T) {
	each(t, func(e env) {
		slow := Must(catalog.Create(e.ctx, e.st, galley.Ref{Collection: "slow", Key: "app"}, []string{"de"}, nil))
		one, two := e.ctx, e.as("editor-2").ctx
		for p, window := range map[*catalog.Project]time.Duration{e.Project: 5 * time.Minute, slow: time.Hour} {
			Must(p.AddKey(one, "a", "", ""))
			for _, locale := range []string{"", "de"} {
				seen := Must(p.Set(one, locale, "a", "", "1", nil))
				theirs := Must(p.Set(two, locale, "a", seen.Token, "2", nil))
				e.wait(window - time.Second)
				for _, base := range []galley.Token{seen.Token, ""} {
					_, err := p.Set(one, locale, "a", base, "3", nil)
					Is(err, galley.ErrConflict, "editor-2", "Force")
					Equal(As[*catalog.ConflictError](err).Current, theirs)
					Is(p.Unset(one, locale, "a", base), galley.ErrConflict)
				}
				e.wait(time.Second)
				Must(p.Set(one, locale, "a", seen.Token, "3", nil))
				Must(p.Set(one, locale, "a", seen.Token, "4", nil)) // over their own
				Equal(Must(p.Set(two, locale, "a", galley.Force, "5", nil)).By, "editor-2")
			}
		}

		Must(e.AddKey(e.ctx, "raced", "", ""))
		errs := make([]error, 6)
		var all sync.WaitGroup
		for i := range errs {
			all.Go(func() { _, errs[i] = e.Set(e.as(fmt.Sprint("racer-", i)).ctx, "de", "raced", "", fmt.Sprint(i), nil) })
		}
		all.Wait()
		for i, err := range errs {
			if e.get("de", "raced").Text == fmt.Sprint(i) {
				OK(err)
			} else {
				Is(err, galley.ErrConflict)
			}
		}
	})
}

func TestANoteDoesNotLiftTheConflictWindow(t *testing.T) {
	each(t, func(e env) {
		e.put("", texts{"k": "One"})
		seen := e.get("", "k").Token
		e.as("colleague").put("", texts{"k": "Two"})
		Must(e.SetContext(e.ctx, "k", "A note"))
		Is(Err(e.Set(e.ctx, "", "k", seen, "Three", nil)), galley.ErrConflict)
	})
}

func TestAValueMadeFromAnOldSourceIsNotFresh(t *testing.T) {
	each(t, func(e env) {
		e.put("", texts{"k": "Save"})
		seen := []galley.Token{Must(e.Outdated(e.ctx, "de"))[0].Token, e.get("de", "k").Token}
		e.as("developer").put("", texts{"k": "Delete"})
		for _, base := range seen {
			err := Err(e.Set(e.ctx, "de", "k", base, "Speichern", nil))
			Is(err, galley.ErrConflict, "source")
			Equal(As[*catalog.ConflictError](err).Current, e.get("de", "k"))
		}
	})
}
