package translate

import (
	"context"
	"encoding/hex"
	"errors"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/rules/unit"
	"github.com/galley/galley/internal/text/placeholder"
	"github.com/galley/galley/store"
	"github.com/galley/galley/translate/internal/sheet"
)

// followKey is the unit that says that a translation follows the source's draft.
const followKey = unit.Reserved + "follow"

// job is the source's segments beside one locale's units, inside a transaction.
type job struct {
	*sheet.Sheet
	session *unit.Session
	ref     galley.Ref
	policy  galley.Collection
	schema  Schema

	source   unit.Version // of a page
	keys     *sheet.Sheet // of a catalog
	segments []located
	index    map[string]int // of segments, by key
	// matched holds each segment's unit, which may still be stored under another key.
	matched []sheet.Unit
	rekeyed bool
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
		err = j.openCatalog(ctx, keys)
	} else if declared {
		err = j.openPage(ctx)
	} else {
		err = fault.Errorf(galley.ErrInvalid, "the collection has no schema; pass one to translate.New")
	}
	if err != nil {
		return nil, err
	}
	j.index = make(map[string]int, len(j.segments))
	for i, seg := range j.segments {
		j.index[seg.Key] = i
	}
	j.match()
	return j, nil
}

func (j *job) openCatalog(ctx context.Context, keys []string) (err error) {
	if j.keys, j.Sheet, err = sheet.OpenCatalog(ctx, j.session, j.policy.SourceLocale, j.ref.Locale, keys); err != nil {
		return err
	}
	for _, key := range slices.Sorted(maps.Keys(j.keys.Units)) {
		if u := j.keys.Units[key]; !sheet.IsReserved(key) {
			j.segments = append(j.segments, located{Segment: Segment{Key: key, Text: u.Text, Context: u.Context}, family: key})
		}
	}
	return nil
}

func (j *job) openPage(ctx context.Context) (err error) {
	if j.Sheet, err = sheet.Open(ctx, j.session, j.ref.Locale, nil, j.published); err != nil {
		return err
	}
	line, err := j.session.Line(ctx, j.policy.SourceLocale)
	if err == nil && line.Draft == 0 {
		err = fault.Errorf(galley.ErrNotFound, "there is no such document in the source locale, %s", j.policy.SourceLocale)
	}
	if err != nil {
		return err
	}
	// On a branch, nothing is live, and the draft is what is live on main until it is changed.
	number := line.Live
	if _, follows := j.Units[followKey]; follows || number == 0 {
		number = line.Draft
	}
	if j.source, err = j.session.Version(ctx, j.policy.SourceLocale, number); err == nil {
		j.segments, err = j.schema.locate(j.ref, j.source.Content)
	}
	return err
}

// published returns the texts that are live in a locale. Where a page has its source's text, that
// may be a gap, so a branch is given the source too.
func (j *job) published(ctx context.Context, locale string) (map[string]sheet.Pair, error) {
	if j.policy.Catalog {
		return sheet.FlatPublished(j.session)(ctx, locale)
	}
	live, err := j.session.Live(ctx, locale)
	if err != nil || live.Number == 0 {
		return nil, err
	}
	var sources map[string]string
	if j.ref.Branch != "" {
		source, err := j.session.MainVersion(ctx, j.policy.SourceLocale, live.SourceVersion)
		if err != nil && !errors.Is(err, galley.ErrNotFound) {
			return nil, err
		}
		sources = j.textsOf(source)
	}
	pairs := map[string]sheet.Pair{}
	for key, text := range j.textsOf(live) {
		pairs[key] = sheet.Pair{Source: sources[key], Text: text}
	}
	return pairs, nil
}

// textsAt returns a page's source texts in a version, or none if that is not stored.
func (j *job) textsAt(ctx context.Context, version int) (map[string]string, error) {
	v, err := j.session.Version(ctx, j.policy.SourceLocale, version)
	if errors.Is(err, galley.ErrNotFound) {
		return nil, nil
	}
	return j.textsOf(v), err
}

// textsOf returns the texts of a page. One that cannot be taken apart has none.
func (j *job) textsOf(v unit.Version) map[string]string {
	segments, _ := j.schema.locate(j.ref, v.Content)
	texts := make(map[string]string, len(segments))
	for _, seg := range segments {
		texts[seg.Key] = seg.Text
	}
	return texts
}

// match finds each segment's unit: the one with its key and text; or else one of its family with
// its text, which has moved; or else, where a move has displaced it, the remembered one; or else the
// one with its key, which is stale.
func (j *job) match() {
	j.matched = make([]sheet.Unit, len(j.segments))
	taken := map[string]bool{}
	var movable []int
	for i, seg := range j.segments {
		if u := j.Units[seg.Key]; seg.family == seg.Key || u.Source == seg.Text {
			j.matched[i], taken[seg.Key] = u, true
		} else {
			movable = append(movable, i)
		}
	}
	if len(movable) == 0 {
		return
	}
	bySource := map[string][]string{}
	for _, key := range slices.Sorted(maps.Keys(j.Units)) {
		bySource[j.Units[key].Source] = append(bySource[j.Units[key].Source], key)
	}
	for _, i := range movable {
		for _, key := range bySource[j.segments[i].Text] {
			if !taken[key] && inFamily(key, j.segments[i].family) {
				j.matched[i], taken[key] = j.Units[key], true
				break
			}
		}
	}
	for _, i := range movable {
		for _, key := range []string{formerKey(j.segments[i].Text), j.segments[i].Key} {
			if j.matched[i].Key == "" && !taken[key] {
				j.matched[i], taken[key] = j.Units[key], true
			}
		}
	}
}

func inFamily(key, family string) bool {
	return slices.EqualFunc(strings.Split(key, "."), strings.Split(family, "."), func(part, want string) bool {
		return part == want || (want == "*" && strings.Trim(part, "@0123456789") == "")
	})
}

// set gives a segment a unit, which New has made.
func (j *job) set(i int, u sheet.Unit) {
	j.rekey()
	if was := j.matched[i]; was.Source != u.Source {
		j.remember(was)
	}
	j.matched[i] = u
	j.Set(u)
}

// rekey stores the units that have moved under their present keys, before one is written over.
func (j *job) rekey() {
	if j.rekeyed {
		return
	}
	j.rekeyed = true
	var moved []int
	for i, u := range j.matched {
		if u.Key != "" && u.Key != j.segments[i].Key {
			moved = append(moved, i)
			j.Remove(u.Key)
		}
	}
	for _, i := range moved {
		j.matched[i].Key = j.segments[i].Key
		j.remember(j.Units[j.segments[i].Key])
		j.Set(j.matched[i])
	}
}

// formerKey is the key that a translation is remembered under.
func formerKey(source string) string {
	return unit.Reserved + "was " + hex.EncodeToString(sheet.Sum(source))
}

// remember keeps a page's translation of a text that is no longer in its place, for the
// translation memory.
func (j *job) remember(u sheet.Unit) {
	if u.Text == "" || u.Source == "" || j.policy.Catalog || j.Line.Branch != "" {
		return
	}
	u.Key = formerKey(u.Source)
	if j.Units[u.Key].Status != unit.Reviewed || u.Status == unit.Reviewed {
		j.Set(u)
	}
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
		return sheet.Empty()
	}
	return unit.Assembly{Content: j.source.Content, SourceVersion: j.source.Number}
}

// fresh reports whether a segment has a translation of its present text.
func (j *job) fresh(i int) bool {
	u := j.matched[i]
	return u.Text != "" && (u.Source == j.segments[i].Text || j.isSource())
}

// wanted reports whether a segment lacks that. A catalog's key may have no source text.
func (j *job) wanted(i int) bool { return j.segments[i].Text != "" && !j.fresh(i) }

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
