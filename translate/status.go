package translate

import (
	"context"
	"errors"
	"iter"
	"slices"
	"time"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/base/token"
	"github.com/galley/galley/internal/rules/unit"
	"github.com/galley/galley/translate/internal/tokens"
)

// Status is how far a unit, or a whole translation, has come.
type Status string

// The statuses, in their order.
const (
	StatusMissing   Status = "missing"
	StatusDraft     Status = "draft"
	StatusMachine   Status = "machine"
	StatusReviewed  Status = "reviewed"
	StatusPublished Status = "published" // readers see this text
)

func (s Status) rank() int {
	return slices.Index([]Status{StatusMissing, StatusDraft, StatusMachine, StatusReviewed, StatusPublished}, s)
}

// Unit is one translatable text in one locale.
type Unit struct {
	Key       string
	Source    string // as it is now
	Context   string
	MaxLength int
	Markup    Markup

	Text   string
	Status Status
	// Machine says that no person has written or confirmed the text, published or not.
	Machine bool
	// Stale says that the text was made from another source text, which is OldSource.
	Stale     bool
	OldSource string
	By        string
	At        time.Time
	Provider  string // of a machine translation
	Cost      float64
	// Token is the base for [Service.Edit]. It changes with the unit and with its source text.
	Token galley.Token
}

// Translation is where a document stands in one locale.
type Translation struct {
	Ref galley.Ref
	// Status is the lowest that any unit has, or draft if only some are missing.
	Status Status
	// Total is the number of units. Each is Fresh, Stale or Missing.
	Total, Fresh, Stale, Missing int
	// SourceVersion is the version of a page's source that the units are compared with.
	SourceVersion int
	FollowsDraft  bool

	Live bool
	// LiveStale says that what readers see was made from other content than the live source.
	LiveStale bool
	// Direct says that the locale is saved as a whole. It has no units, and so no counts.
	Direct bool

	// These cover the units.
	Translators, Providers []string
	Cost                   float64

	// Token is the base for [Service.Publish]. It changes with any unit and with the source.
	Token galley.Token
	Units []Unit // only from [Service.Get]
}

// Get returns a locale's translation with its units. One that has not been started has them all
// missing. In the source locale, each unit's text is its source.
func (s *Service) Get(ctx context.Context, ref galley.Ref) (t Translation, err error) {
	err = s.with(ctx, ref, operation{verb: "get the translation", source: true}, func(ctx context.Context, j *job) (err error) {
		t, err = j.translation(ctx)
		return err
	})
	return t, err
}

func (j *job) token() galley.Token {
	if j.policy.Catalog {
		return tokens.Of(token.Translation, j.Line.Token, j.keys.Line.Token)
	}
	return tokens.Of(token.Translation, j.Line.Token, j.Source.Checksum)
}

func (j *job) unit(i int) Unit {
	seg, u := j.Segments[i], j.Matched[i]
	if j.isSource() && !j.policy.Catalog {
		u = unit.New(seg.Key, seg.Text, seg.Text, unit.Reviewed)
	}
	shown := Unit{
		Key: seg.Key, Source: seg.Text, Context: seg.Context, MaxLength: seg.MaxLength, Markup: Markup(seg.Markup),
		Status: StatusMissing, Token: tokens.OfUnit(u, seg.Text),
	}
	if u.Text == "" {
		return shown
	}
	shown.Text, shown.Status, shown.Machine = u.Text, Status(u.Status), u.Status == unit.Machine
	shown.By, shown.At, shown.Provider, shown.Cost = u.By, u.At, u.Provider, u.Cost
	if shown.Stale = !j.isSource() && !j.Fresh(i); shown.Stale {
		shown.OldSource = u.Source
	}
	return shown
}

func (j *job) translation(ctx context.Context) (Translation, error) {
	_, follows := j.Units[unit.FollowKey]
	t := Translation{Ref: j.ref, SourceVersion: j.Source.Number, FollowsDraft: follows, Live: j.Line.Main.Live != 0, Token: j.token()}
	live, err := j.session.Live(ctx, j.Locale)
	if err == nil && live.SourceChecksum != "" {
		var source unit.Version
		source, err = j.session.Live(ctx, j.policy.SourceLocale)
		t.LiveStale = source.Number != 0 && source.Checksum != live.SourceChecksum
	}
	if t.Status = StatusDraft; t.Live {
		t.Status = StatusPublished
	}
	if t.Direct = j.direct(); t.Direct || err != nil {
		return t, err
	}
	published, err := j.textsOf(live)
	for i := range j.Segments {
		if u := j.unit(i); u.Source != "" || u.Text != "" {
			if u.Text != "" && !u.Stale && (published[u.Key] == u.Text || published[j.Matched[i].Key] == u.Text) {
				u.Status = StatusPublished
			}
			t.add(u)
		}
	}
	if t.Missing > 0 && t.Missing < t.Total {
		t.Status = StatusDraft
	}
	return t, err
}

func (t *Translation) add(u Unit) {
	if t.Total++; t.Total == 1 || u.Status.rank() < t.Status.rank() {
		t.Status = u.Status
	}
	switch {
	case u.Text == "":
		t.Missing++
	case u.Stale:
		t.Stale++
	default:
		t.Fresh++
	}
	note := func(names *[]string, name string) {
		if i, found := slices.BinarySearch(*names, name); !found && name != "" {
			*names = slices.Insert(*names, i, name)
		}
	}
	note(&t.Translators, u.By)
	note(&t.Providers, u.Provider)
	t.Units, t.Cost = append(t.Units, u), t.Cost+u.Cost
}

// List returns a document's translations, without their units: in the given locales, or else in
// each that is enabled or has been started. It leaves out those that the actor may not read.
func (s *Service) List(ctx context.Context, ref galley.Ref, locales ...string) (all []Translation, err error) {
	ref.Locale = ""
	err = s.with(ctx, ref, operation{verb: "list translations of", source: true, keys: []string{}}, func(ctx context.Context, source *job) error {
		wanted, err := s.locales(ctx, source, locales)
		all = nil
		for i := 0; i < len(wanted) && err == nil; i++ {
			var j *job
			if j, err = s.open(ctx, source.session, wanted[i], nil); errors.Is(err, galley.ErrForbidden) {
				err = nil
			} else if err == nil {
				var t Translation
				t, err = j.translation(ctx)
				t.Units = nil
				all = append(all, t)
			}
		}
		return err
	})
	return all, err
}

// locales returns the given ones normalised, or else all that a document has or may have, without
// the source.
func (s *Service) locales(ctx context.Context, source *job, given []string) (all []string, err error) {
	switch {
	case len(given) > 0:
		for _, tag := range given {
			tag, err := normalLocale(tag)
			if err != nil {
				return nil, err
			}
			all = append(all, tag)
		}
	case source.policy.Catalog:
		all = source.keys.Locales()
	default:
		doc, err := s.st.Documents().Get(ctx, source.ref)
		if err != nil {
			return nil, err
		}
		all = slices.Clone(source.policy.Locales)
		for _, l := range doc.Locales {
			all = append(all, l.Locale)
		}
	}
	all = slices.Compact(slices.Sorted(slices.Values(all)))
	return slices.DeleteFunc(all, func(tag string) bool { return tag == source.policy.SourceLocale }), nil
}

// Outdated yields the translations of a collection that have stale or missing units, or are live
// and stale, as List gives them, the oldest document first. It ends with its first error, unless that
// is [galley.ErrInvalid] for one document that cannot be taken apart.
func (s *Service) Outdated(ctx context.Context, collection string, locales ...string) iter.Seq2[Translation, error] {
	return func(yield func(Translation, error) bool) {
		for q := (galley.Query{Drafts: true, Sort: galley.SortCreated, WithoutContent: true, Limit: 100}); ; {
			page, err := s.st.List(ctx, collection, &q)
			if err != nil {
				yield(Translation{}, err)
				return
			}
			for _, item := range page.Items {
				all, err := s.List(ctx, item.Ref, locales...)
				if err != nil && !errors.Is(err, galley.ErrNotFound) { // deleted in the meantime
					if !yield(Translation{Ref: item.Ref}, err) || !errors.Is(err, galley.ErrInvalid) {
						return
					}
				}
				for _, t := range all {
					if (t.Stale+t.Missing > 0 || t.LiveStale) && !yield(t, nil) {
						return
					}
				}
			}
			if q.Cursor = page.Next; q.Cursor == "" {
				return
			}
		}
	}
}
