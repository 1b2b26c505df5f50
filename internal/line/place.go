package line

import (
	"slices"
	"strings"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/check"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/policy"
	"github.com/galley/galley/internal/history"
	"github.com/galley/galley/store"
)

// Place is a checked ref, with its defaults filled in and its policy at hand.
type Place struct {
	store.Address
	Policy *policy.Collection
}

// Policy returns that of a collection, which must be declared.
func (e *Engine) Policy(collection string) (*policy.Collection, error) {
	if c := e.Policies[collection]; c != nil {
		return c, nil
	}
	return nil, fault.Errorf(fault.ErrInvalid, "collection %.200q is not declared in Config.Collections", collection)
}

// Resolve checks a ref of the host's.
func (e *Engine) Resolve(ref address.Ref) (Place, error) {
	c, err := e.Policy(ref.Collection)
	if err != nil {
		return Place{}, err
	}
	p := Place{store.Address(ref), c}
	if c.Singleton {
		if p.Key != "" && p.Key != c.Name {
			return p, fault.Errorf(fault.ErrInvalid, "a singleton has one document; leave the key empty")
		}
		p.Key = c.Name
	}
	if err := check.Name("the key", p.Key, check.MaxKey); err != nil {
		return p, err
	}
	if p.Branch == address.Main {
		p.Branch = ""
	}
	if p.Locale == "" {
		p.Locale = c.SourceLocale
		return p, nil
	}
	p.Locale, err = check.Locale(p.Locale)
	return p, err
}

// PlaceOf is Resolve for a stored address, whose collection may not be declared any more.
func (e *Engine) PlaceOf(at store.Address) Place {
	if c := e.Policies[at.Collection]; c != nil {
		return Place{at, c}
	}
	return Place{at, &policy.Collection{Name: at.Collection}}
}

// RefOf returns the shortest ref for an address.
func (e *Engine) RefOf(at store.Address) address.Ref {
	if c := e.Policies[at.Collection]; c != nil && c.SourceLocale == at.Locale {
		at.Locale = ""
	}
	return address.Ref(at)
}

// OnMain returns the same place on main.
func (p Place) OnMain() Place {
	p.Branch = ""
	return p
}

// IsSource reports whether the place is in its collection's source locale.
func (p Place) IsSource() bool { return p.Locale == p.Policy.SourceLocale }

// CheckEnabled refuses new content in a locale that is off. What is there
// already can still be read, unpublished and deleted.
func (p Place) CheckEnabled() error {
	if on := p.Policy.Locales; len(on) > 0 && !slices.Contains(on, p.Locale) {
		return fault.Errorf(fault.ErrInvalid, "locale %s is not enabled; the collection has %s", p.Locale, strings.Join(on, ", "))
	}
	return nil
}

// Normalize checks content for the place, and puts it into normal form.
func (p Place) Normalize(value any) (history.Content, error) {
	return history.Normalize(value, p.Policy.MaxContentBytes)
}

func (p Place) notFound() error {
	if !p.IsSource() {
		return fault.Errorf(fault.ErrNotFound, "there is no such document in locale %s", p.Locale)
	}
	return fault.Errorf(fault.ErrNotFound, "there is no such document")
}
