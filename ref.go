package galley

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/galley/galley/internal/text/locale"
	"github.com/galley/galley/store"
)

const (
	maxKeyBytes  = 512
	maxNameBytes = 200
	mainBranch   = "main"
)

// Ref addresses a document, in one locale and on one branch. The refs that
// Galley returns leave the source locale and main empty.
type Ref struct {
	Collection string
	Key        string // up to 512 bytes of UTF-8, without NUL
	Locale     string // empty for the collection's source locale
	Branch     string // empty for main
}

// String gives a form for people, such as posts/hello or posts/hello[fr]@spring.
func (r Ref) String() string {
	s := r.Collection
	if r.Key != "" {
		s += "/" + r.Key
	}
	if r.Locale != "" {
		s += "[" + r.Locale + "]"
	}
	if r.Branch != "" {
		s += "@" + r.Branch
	}
	return s
}

// place is a checked Ref, with its defaults filled in and its policy at hand.
type place struct {
	store.Address
	policy *Collection
}

func (s *shared) collection(name string) (*Collection, error) {
	if c := s.collections[name]; c != nil {
		return c, nil
	}
	return nil, failf(ErrInvalid, "collection %.200q is not declared in Config.Collections", name)
}

func (s *shared) resolve(ref Ref) (place, error) {
	c, err := s.collection(ref.Collection)
	if err != nil {
		return place{}, err
	}
	p := place{store.Address(ref), c}
	if c.Singleton {
		if p.Key != "" && p.Key != c.Name {
			return p, failf(ErrInvalid, "a singleton has one document; leave the key empty")
		}
		p.Key = c.Name
	}
	if err := checkName("the key", p.Key, maxKeyBytes); err != nil {
		return p, err
	}
	if p.Branch == mainBranch {
		p.Branch = ""
	}
	if p.Locale == "" {
		p.Locale = c.SourceLocale
		return p, nil
	}
	p.Locale, err = normalLocale(p.Locale)
	return p, err
}

// addressOf names a whole document.
func addressOf(doc store.Document) store.Address {
	return store.Address{Collection: doc.Collection, Key: doc.Key}
}

// lineAddress names one of a document's lines.
func lineAddress(doc store.Document, l store.Line) store.Address {
	return store.Address{Collection: doc.Collection, Key: doc.Key, Locale: l.Locale, Branch: l.Branch}
}

// placeOf is resolve for a stored address, whose collection may not be declared
// any more.
func (s *shared) placeOf(at store.Address) place {
	if c := s.collections[at.Collection]; c != nil {
		return place{at, c}
	}
	return place{at, &Collection{Name: at.Collection}}
}

// refOf returns the shortest Ref for an address.
func (s *shared) refOf(at store.Address) Ref {
	if c := s.collections[at.Collection]; c != nil && c.SourceLocale == at.Locale {
		at.Locale = ""
	}
	return Ref(at)
}

// checkEnabled refuses new content in a locale that is off. What is there
// already can still be read, unpublished and deleted.
func (p place) checkEnabled() error {
	if on := p.policy.Locales; len(on) > 0 && !slices.Contains(on, p.Locale) {
		return failf(ErrInvalid, "locale %s is not enabled; the collection has %s", p.Locale, strings.Join(on, ", "))
	}
	return nil
}

func normalLocale(tag string) (string, error) {
	tag, err := locale.Normalize(tag)
	if err != nil {
		return "", failure{ErrInvalid, err}
	}
	return tag, nil
}

// checkName checks a string that must be given.
func checkName(what, s string, maxBytes int) error {
	if s == "" {
		return failf(ErrInvalid, "%s is empty", what)
	}
	return checkText(what, s, maxBytes)
}

// checkText checks that both databases can store s as text.
func checkText(what, s string, maxBytes int) error {
	switch {
	case len(s) > maxBytes:
		return &LimitError{what, maxBytes, "bytes"}
	case !utf8.ValidString(s):
		return failf(ErrInvalid, "%s is not valid UTF-8", what)
	case strings.ContainsRune(s, 0):
		return failf(ErrInvalid, "%s holds a NUL character", what)
	}
	return nil
}
