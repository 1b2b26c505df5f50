package translate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/rules/segment"
	"github.com/galley/galley/internal/rules/unit"
	"github.com/galley/galley/xliff"
)

// Outcome is what an import made of one key. Only OutcomeImported changes anything.
type Outcome string

// The outcomes.
const (
	OutcomeImported      Outcome = "imported"
	OutcomeUnchanged     Outcome = "unchanged"
	OutcomeEmpty         Outcome = "empty"
	OutcomePartial       Outcome = "partial" // only some of its segments are translated
	OutcomeUnknown       Outcome = "unknown"
	OutcomeSourceChanged Outcome = "source-changed" // since the file was exported
	OutcomePlaceholders  Outcome = "placeholder-mismatch"
	OutcomeTooLong       Outcome = "too-long"
	OutcomeKept          Outcome = "kept" // the unit has newer or reviewed work
)

// ImportOptions are the options of [Service.Import].
type ImportOptions struct {
	// DryRun returns the same report, or error, and changes nothing.
	DryRun bool
	// Overwrite replaces what would be kept.
	Overwrite bool
	// Unreviewed makes the units drafts, which never replace reviewed ones that are fresh.
	Unreviewed bool
	// KeepOthers keeps each fresh text that another actor wrote or confirmed, however old. It is for a
	// file whose translations have no known age.
	KeepOthers bool
	// IgnorePlaceholders is as in [EditOptions].
	IgnorePlaceholders bool
	// Language is another tag that the file may have for the locale, such as es-ES for es.
	Language string
}

// ImportReport says what an import made of each key, in the file's order.
type ImportReport struct {
	Keys []KeyReport
}

// KeyReport is what an import made of one key.
type KeyReport struct {
	Key     string
	Line    int
	Outcome Outcome
	Detail  string // why, for people
}

// Count returns how many keys had an outcome.
func (r ImportReport) Count(outcome Outcome) (n int) {
	for _, k := range r.Keys {
		if k.Outcome == outcome {
			n++
		}
	}
	return n
}

// Import reads XLIFF 2, 1.2 or 1.1, or flat, nested or ARB JSON, into a locale's units, in one transaction,
// and marks them reviewed. A key that cannot be taken is reported, and the rest go in. Into a catalog's
// source locale, it adds the keys that are new.
//
// It gives [galley.ErrInvalid] for a file that is for another document or language, or, with a
// [galley.LineError], one that is malformed. One past the limits also matches [galley.ErrTooLarge].
func (s *Service) Import(ctx context.Context, ref galley.Ref, r io.Reader, opts *ImportOptions) (report ImportReport, err error) {
	o := *cmp.Or(opts, new(ImportOptions))
	files, err := readFiles(r)
	if err != nil {
		return report, fmt.Errorf("galley: import a translation of %.200s: %w", ref, err)
	}
	policy, _ := s.st.Collection(ref.Collection)
	op := operation{verb: "import a translation of", write: true, force: o.Overwrite, dryRun: o.DryRun, source: policy.Catalog}
	err = s.with(ctx, ref, op, func(ctx context.Context, j *job) error {
		report = ImportReport{}
		other, ours, taken := "", len(files) == 0, map[string]*xliff.Unit{}
		for _, f := range files {
			m := &importer{job: j, ImportOptions: o, file: f, exported: f.exportedAt(), actor: galley.ActorFrom(ctx).ID, other: j.otherDocument(f), taken: taken}
			other, ours = cmp.Or(other, m.other), ours || m.other == ""
			if err := m.run(ctx, &report); err != nil {
				return err
			}
		}
		if !ours {
			return fault.Errorf(galley.ErrInvalid, "the file is for %.200s, not for %s %s", other, j.schema.entity(j.ref), j.ref.Key)
		}
		return j.save(ctx)
	})
	if err != nil {
		return ImportReport{}, err
	}
	return report, nil
}

// importer takes in one file.
type importer struct {
	*job
	ImportOptions
	file     file
	exported time.Time
	actor    string
	other    string                 // the document that it is for, if not this one
	sources  map[string]string      // a page's texts when it was exported, if the file has none itself
	byText   map[string][]int       // the segments that go by position
	taken    map[string]*xliff.Unit // by this import, which may be of several files with the same keys
}

func (m *importer) run(ctx context.Context, report *ImportReport) (err error) {
	if err := m.checkLanguages(m.file, m.ImportOptions); err != nil {
		return err
	}
	if !m.file.hasSources && !m.policy.Catalog && m.file.sourceVersion() > 0 {
		if m.sources, err = m.exportedTexts(ctx); err != nil {
			return err
		}
	}
	m.byText = map[string][]int{}
	for i, seg := range m.Segments {
		if seg.Positional() {
			m.byText[seg.Text] = append(m.byText[seg.Text], i)
		}
	}
	report.Keys = slices.Grow(report.Keys, len(m.file.units))
	for i, u := range m.file.units {
		k := KeyReport{Key: u.Key, Line: u.Line}
		if m.other != "" {
			k.Outcome, k.Detail = OutcomeUnknown, "it belongs to "+m.other
		} else if first := m.taken[u.Key]; first != nil && (first.Source != u.Source || first.Target != u.Target) {
			k.Outcome, k.Detail = OutcomeKept, fmt.Sprintf("line %d has the same key, with another text", first.Line)
		} else if m.isSource() {
			k.Outcome, k.Detail = m.takeSource(ctx, u)
		} else {
			k.Outcome, k.Detail = m.take(u)
		}
		if k.Outcome == OutcomeImported || k.Outcome == OutcomeUnchanged {
			m.taken[u.Key] = &m.file.units[i]
		}
		report.Keys = append(report.Keys, k)
	}
	return nil
}

// exportedTexts returns a page's texts as the file was made from them, or an empty map if that content is
// gone. The number alone does not tell: an autosave changes under its number, and a branch repeats main's.
func (m *importer) exportedTexts(ctx context.Context) (map[string]string, error) {
	v, sum := m.Source, m.file.meta[metaSourceChecksum]
	if number := m.file.sourceVersion(); sum != v.Checksum && number != v.Number {
		var err error
		if v, err = m.session.Version(ctx, m.policy.SourceLocale, number); errors.Is(err, galley.ErrNotFound) {
			return map[string]string{}, nil
		} else if err != nil {
			return nil, err
		}
	}
	if sum != "" && sum != v.Checksum {
		return map[string]string{}, nil
	}
	return m.textsAt(ctx, v.Number)
}

// find returns the segment that a file's unit is for, and whether that still has the text that was translated.
func (m *importer) find(u xliff.Unit) (i int, found, same bool) {
	i, found = m.index[u.Key]
	source := u.Source
	switch {
	case m.sources != nil:
		source = m.sources[u.Key]
	case !m.file.hasSources:
		return i, found, m.exported.IsZero() || !m.policy.Catalog || !m.keys.Units[u.Key].At.After(m.exported)
	}
	if found && m.Segments[i].Text == source {
		return i, true, true
	}
	for _, moved := range m.byText[source] {
		if segment.InFamily(u.Key, m.Segments[moved].Family) {
			return moved, true, true
		}
	}
	return i, found, false
}

const partialDetail = "some of its segments have no translation"

func (m *importer) take(u xliff.Unit) (Outcome, string) {
	i, found, same := m.find(u)
	switch {
	case !found:
		return OutcomeUnknown, "the source has no text with this key"
	case strings.TrimSpace(u.Target) == "":
		return OutcomeEmpty, ""
	case u.Partial:
		return OutcomePartial, partialDetail
	case !same:
		return OutcomeSourceChanged, "it translates another text than the source has now"
	}
	seg, was := segmentOf(m.Segments[i]), m.Matched[i]
	next := confirmed(seg, was, u.Target)
	switch {
	case next == was, was.Text == u.Target && (m.Unreviewed || (!m.Fresh(i) && !m.confirms(u))):
		return OutcomeUnchanged, "" // a stale text that comes back untouched stays stale
	case was.Text != u.Target && m.keeps(was, m.Fresh(i), u):
		return OutcomeKept, keptBecause(was)
	}
	if outcome, err := refuse(seg, u.Target); err != nil && (outcome != OutcomePlaceholders || !m.IgnorePlaceholders) {
		return outcome, err.Error()
	}
	for _, id := range u.Unresolved { // it stands in the text as a tag, which readers would see
		if tag := ` id="` + id + `"`; !m.IgnorePlaceholders && strings.Contains(u.Target, tag) != strings.Contains(seg.Text, tag) {
			return OutcomePlaceholders, fmt.Sprintf("the inline code %.70q is in only one of the source and the translation", id)
		}
	}
	if next.Exported = m.exported; m.Unreviewed {
		next.Status = unit.Draft
	}
	m.Put(i, next)
	return OutcomeImported, ""
}

// confirms reports whether a file shows that someone gave a text for the present source. Export writes a
// stale text as initial in XLIFF, and not at all in JSON.
func (m *importer) confirms(u xliff.Unit) bool {
	if m.file.hasSources {
		return u.State != xliff.StateInitial
	}
	return m.sources != nil || (m.policy.Catalog && !m.exported.IsZero())
}

// keeps reports whether a unit has work that the file's translator cannot have seen, or that outranks theirs.
func (m *importer) keeps(was unit.Unit, fresh bool, u xliff.Unit) bool {
	switch {
	case m.Overwrite || was.Text == "" || !fresh:
		return false
	case was.Status == unit.Machine: // it beats only what may be the stale text that it replaced
		return u.State == xliff.StateInitial && slices.Contains(u.Notes, staleNote)
	case m.Unreviewed && was.Status == unit.Reviewed:
		return true
	case m.KeepOthers:
		return was.By != m.actor
	case m.exported.IsZero():
		return was.Status == unit.Reviewed
	case was.Exported.Equal(m.exported) && was.By == m.actor: // they are correcting the same file
		return false
	case was.Status == unit.Reviewed && cmp.Or(m.file.meta[metaExportedFrom], m.origin()) != m.origin():
		return true // it was not in the file
	}
	return was.At.After(m.exported)
}

func keptBecause(u unit.Unit) string {
	return fmt.Sprintf("%s has another %s text, of %s; pass Overwrite to replace it", cmp.Or(u.By, "an unknown actor"), u.Status, when(u.At))
}

// takeSource takes a catalog's key with its source text.
func (m *importer) takeSource(ctx context.Context, u xliff.Unit) (Outcome, string) {
	text, was := cmp.Or(u.Target, u.Source), m.Units[u.Key]
	note := cmp.Or(strings.Join(u.Notes, "\n"), was.Context)
	switch err := unit.CheckKey(u.Key); {
	case err != nil:
		return OutcomeUnknown, err.Error()
	case text == "":
		return OutcomeEmpty, ""
	case u.Partial:
		return OutcomePartial, partialDetail
	case was.Text == text && was.Context == note:
		return OutcomeUnchanged, ""
	case !m.Overwrite && !m.exported.IsZero() && was.At.After(m.exported):
		return OutcomeKept, keptBecause(was)
	}
	m.SetKey(ctx, u.Key, text, note)
	return OutcomeImported, ""
}
