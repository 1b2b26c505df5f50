package translate

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/files/flatjson"
	"github.com/galley/galley/internal/rules/unit"
	"github.com/galley/galley/xliff"
)

// FileFormat is a kind of file for translators.
type FileFormat string

// The formats that Export writes.
const (
	XLIFF   FileFormat = "xliff" // 2.0
	XLIFF12 FileFormat = "xliff-1.2"
	JSON    FileFormat = "json" // flat, with _meta
)

// The names of what a file says about itself.
const (
	metaEntityType     = "entity_type"
	metaEntityID       = "entity_id"
	metaSourceVersion  = "source_version"
	metaSourceChecksum = "source_checksum"
	metaSourceLang     = "source_lang"
	metaTargetLang     = "target_lang"
	metaExportedAt     = "exported_at"
	metaExportedFrom   = "exported_from"
)

const staleNote = "The source has changed since this was translated."

// ExportOptions are the options of [Service.Export].
type ExportOptions struct {
	Format FileFormat // the default is XLIFF
	// Unfinished leaves out the units that are fresh and reviewed.
	Unfinished bool
}

// Export writes a locale's units as a file for translators, which Import takes back. In XLIFF each has
// its source, notes and state, and its text so far. In JSON each has its text if that is fresh, and is
// otherwise empty. For the source locale, the file has the source's texts and no target.
//
// It gives [galley.ErrInvalid] for a text that the format cannot hold, or a file that Import would
// find too large.
func (s *Service) Export(ctx context.Context, ref galley.Ref, w io.Writer, opts *ExportOptions) error {
	o := *cmp.Or(opts, new(ExportOptions))
	var write func() error
	out := &watched{Writer: w}
	err := s.with(ctx, ref, operation{verb: "export the translation", source: true}, func(_ context.Context, j *job) error {
		meta, units := j.meta(), j.exported(o.Unfinished)
		switch o.Format {
		case "", XLIFF, XLIFF12:
			write = func() error { return xliff.Encode(out, j.document(o.Format, meta, units)) }
		case JSON:
			write = func() error { return flatjson.Write(out, j.flat(meta, units)) }
		default:
			return fault.Errorf(galley.ErrInvalid, "the format %.50q is not %s, %s or %s", o.Format, XLIFF, XLIFF12, JSON)
		}
		return nil
	})
	if err != nil {
		return err
	}
	if err = write(); err == nil { // with no transaction open
		return nil
	}
	if !out.failed {
		err = refusedFile(err)
	}
	return fmt.Errorf("galley: export the translation %s: %w", ref, err)
}

// watched tells a failure of the caller's writer from a refusal to write.
type watched struct {
	io.Writer
	failed bool
}

func (w *watched) Write(p []byte) (int, error) {
	n, err := w.Writer.Write(p)
	w.failed = w.failed || err != nil
	return n, err
}

// origin names whose units a file shows: a locale, and a branch if there is one.
func (j *job) origin() string {
	return strings.TrimSuffix(j.Locale+"@"+url.PathEscape(j.ref.Branch), "@")
}

func (j *job) meta() map[string]string {
	meta := map[string]string{
		metaEntityType: j.schema.entity(j.ref), metaEntityID: j.ref.Key, metaExportedAt: j.session.Now().Format(time.RFC3339Nano),
		metaExportedFrom: j.origin(),
	}
	if j.policy.Catalog {
		meta[metaSourceVersion] = strconv.Itoa(j.keys.Line.Latest)
	} else {
		meta[metaSourceVersion], meta[metaSourceChecksum] = strconv.Itoa(j.Source.Number), j.Source.Checksum
	}
	return meta
}

// exported returns the indexes of the segments to write. A catalog's key may have only a translation.
func (j *job) exported(unfinished bool) (units []int) {
	for i, seg := range j.Segments {
		if (seg.Text != "" || j.Fresh(i)) && (!unfinished || !j.Fresh(i) || j.Matched[i].Status != unit.Reviewed) {
			units = append(units, i)
		}
	}
	return units
}

func (j *job) document(format FileFormat, meta map[string]string, units []int) *xliff.Document {
	file := xliff.File{ID: j.schema.entity(j.ref) + "." + j.ref.Key, Original: j.ref.Collection + "/" + j.ref.Key, Meta: meta}
	for _, i := range units {
		seg, u := j.Segments[i], j.Matched[i]
		entry := xliff.Unit{Key: seg.Key, Source: seg.Text, MaxLength: seg.MaxLength, State: xliff.StateInitial}
		if seg.Context != "" {
			entry.Notes = []string{seg.Context}
		}
		if !j.isSource() {
			entry.Target, entry.Machine = u.Text, u.Status == unit.Machine
		}
		switch {
		case entry.Target == "":
		case !j.Fresh(i):
			entry.Notes = append(entry.Notes, staleNote)
		case u.Status == unit.Reviewed:
			entry.State = xliff.StateReviewed
		default:
			entry.State = xliff.StateTranslated
		}
		file.Units = append(file.Units, entry)
	}
	doc := &xliff.Document{SourceLang: j.policy.SourceLocale, Files: []xliff.File{file}}
	if !j.isSource() {
		doc.TargetLang = j.Locale
	}
	if format == XLIFF12 {
		doc.Version = "1.2"
	}
	return doc
}

func (j *job) flat(meta map[string]string, units []int) *flatjson.File {
	file := &flatjson.File{Meta: meta}
	if meta[metaSourceLang] = j.policy.SourceLocale; !j.isSource() {
		meta[metaTargetLang] = j.Locale
	}
	for _, i := range units {
		entry := flatjson.Entry{Key: j.Segments[i].Key}
		if j.isSource() {
			entry.Text = j.Segments[i].Text
		} else if j.Fresh(i) {
			entry.Text = j.Matched[i].Text
		}
		file.Entries = append(file.Entries, entry)
	}
	return file
}
