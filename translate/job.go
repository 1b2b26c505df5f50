package translate

import (
	"context"
	"errors"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/rules/unit"
	"github.com/galley/galley/internal/text/placeholder"
	"github.com/galley/galley/store"
)

// job is the source's segments beside one locale's units, inside a transaction.
type job struct {
	*unit.Table
	session *unit.Session
	ref     galley.Ref
	policy  galley.Collection
	schema  Schema

	keys  *unit.Sheet    // of a catalog
	index map[string]int // of segments, by key
}

func (j *job) isSource() bool { return j.Locale == j.policy.SourceLocale }

// direct reports whether the locale is saved as a whole.
func (j *job) direct() bool {
	return j.Line.Draft != 0 && j.Line.Work == store.WorkSaves && !j.isSource()
}

func (s *Service) open(ctx context.Context, session *unit.Session, locale string, keys []string) (j *job, err error) {
	j = &job{session: session, ref: galley.Ref(session.Address())}
	j.ref.Locale = locale
	j.policy, _ = s.st.Collection(j.ref.Collection)
	var declared bool
	if j.schema, declared = s.schemas[j.ref.Collection]; j.policy.Catalog {
		var values *unit.Sheet
		if j.keys, values, err = session.OpenCatalog(ctx, locale, keys); err == nil {
			j.Table = values.Table()
		}
	} else if declared {
		j.Table, err = session.OpenPage(ctx, locale, j.schema.stated())
	} else {
		err = fault.Errorf(galley.ErrInvalid, "the collection has no schema; pass one to translate.New")
	}
	if err != nil {
		return nil, err
	}
	j.index = make(map[string]int, len(j.Segments))
	for i, seg := range j.Segments {
		j.index[seg.Key] = i
	}
	return j, nil
}

// textsOf returns the texts of a version of the locale, by key.
func (j *job) textsOf(v unit.Version) (map[string]string, error) {
	if j.policy.Catalog {
		return v.Texts()
	}
	return j.TextsOf(v), nil
}

// textsAt returns a page's source texts in a version, or none if that is not stored.
func (j *job) textsAt(ctx context.Context, version int) (map[string]string, error) {
	v, err := j.session.Version(ctx, j.policy.SourceLocale, version)
	if errors.Is(err, galley.ErrNotFound) {
		return nil, nil
	}
	return j.TextsOf(v), err
}

// save stores what has been set, if anything.
func (j *job) save(ctx context.Context) error {
	if !j.Changed() {
		return nil
	}
	return j.Save(ctx, j.placeholder())
}

func (j *job) placeholder() unit.Assembly {
	if j.policy.Catalog {
		return unit.Empty()
	}
	return unit.Assembly{Content: j.Source.Content, SourceVersion: j.Source.Number}
}

// wanted reports whether a segment lacks a translation of its present text. A catalog's key may have none.
func (j *job) wanted(i int) bool { return j.Segments[i].Text != "" && !j.Fresh(i) }

// refuse says why a text cannot be a segment's translation, or returns no outcome.
func refuse(seg Segment, text string) (Outcome, error) {
	n := utf8.RuneCountInString(text)
	switch {
	case strings.TrimSpace(text) == "":
		return OutcomeEmpty, errors.New("the text is empty")
	case !utf8.ValidString(text):
		return OutcomeEmpty, errors.New("the text is not valid UTF-8")
	case seg.MaxLength > 0 && n > seg.MaxLength:
		return OutcomeTooLong, &galley.LimitError{What: "the text", Limit: seg.MaxLength, Unit: "characters"}
	case seg.Text == "":
		return "", nil
	}
	if err := placeholder.Check(seg.Text, text); err != nil {
		return OutcomePlaceholders, err
	}
	return "", nil
}

func when(t time.Time) string { return t.UTC().Format("2006-01-02 15:04:05 UTC") }
