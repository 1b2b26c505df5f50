package translate

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/files/flatjson"
	"github.com/galley/galley/internal/rules/segment"
	"github.com/galley/galley/xliff"
)

// file is what a file of any format holds for one document.
type file struct {
	meta                   map[string]string
	sourceLang, targetLang string
	units                  []xliff.Unit
	hasSources             bool
}

func (f file) exportedAt() time.Time {
	at, _ := time.Parse(time.RFC3339, f.meta[metaExportedAt]) // a file need not say
	return at
}

func (f file) sourceVersion() int {
	n, _ := strconv.Atoi(f.meta[metaSourceVersion])
	return n
}

// readFiles reads XLIFF or JSON, whichever it is.
func readFiles(r io.Reader) (files []file, err error) {
	in := bufio.NewReader(r)
	head, _ := in.Peek(1024) // an error comes again with the next read
	// Whatever the encoding, the first character is among these bytes.
	if first := bytes.TrimLeft(head, "\xef\xbb\xbf\xfe\xff\x00 \t\r\n"); len(first) > 0 && first[0] == '<' {
		files, err = readXLIFF(in)
	} else {
		files, err = readJSON(in)
	}
	if bad, ok := errors.AsType[*xliff.LineError](err); ok {
		err = &galley.LineError{Line: bad.Line, Err: bad.Err}
	} else if bad, ok := errors.AsType[*flatjson.Error](err); ok {
		err = &galley.LineError{Line: bad.Line, Err: bad.Err}
	} else if !isTooLarge(err) {
		return files, err // a failure of r says nothing about the file
	}
	return nil, refusedFile(err)
}

func isTooLarge(err error) bool {
	return errors.Is(err, xliff.ErrTooLarge) || errors.Is(err, flatjson.ErrTooLarge)
}

// refusedFile makes a codec's refusal match Galley's errors.
func refusedFile(err error) error {
	kind := galley.ErrInvalid
	if isTooLarge(err) {
		kind = errors.Join(kind, galley.ErrTooLarge)
	}
	return fault.Errorf(kind, "%w", err)
}

func readXLIFF(r io.Reader) (files []file, err error) {
	doc, err := xliff.Decode(r)
	if err != nil {
		return nil, err
	}
	for _, f := range doc.Files {
		files = append(files, file{f.Meta, doc.SourceLang, doc.TargetLang, f.Units, true})
	}
	return files, nil
}

func readJSON(r io.Reader) ([]file, error) {
	flat, err := flatjson.Read(r)
	if err != nil {
		return nil, err
	}
	f := file{meta: flat.Meta, sourceLang: flat.Meta[metaSourceLang], targetLang: flat.Meta[metaTargetLang], units: make([]xliff.Unit, len(flat.Entries))}
	for i, e := range flat.Entries {
		if f.units[i] = (xliff.Unit{Key: e.Key, Target: e.Text, Line: e.Line}); e.Context != "" {
			f.units[i].Notes = []string{e.Context}
		}
	}
	return []file{f}, nil
}

// checkLanguages refuses a file that is from or into another language. A source may differ in its region.
func (j *job) checkLanguages(f file, o ImportOptions) error {
	spelt := func(tag string) string {
		normal, _ := normalLocale(tag)
		return cmp.Or(normal, tag)
	}
	language := func(tag string) string {
		language, _, _ := strings.Cut(spelt(tag), "-")
		return language
	}
	if target := spelt(f.targetLang); target != "" && target != j.Locale && target != spelt(o.Language) {
		advice := "import it into that locale"
		if language(target) == language(j.Locale) {
			advice += ", or pass it as Language"
		}
		return fault.Errorf(galley.ErrInvalid, "the file is a translation into %.70s, not %s; %s", target, j.Locale, advice)
	}
	if f.sourceLang != "" && language(f.sourceLang) != language(j.policy.SourceLocale) {
		return fault.Errorf(galley.ErrInvalid, "the file is a translation from %.70s, and the source is in %s", f.sourceLang, j.policy.SourceLocale)
	}
	return nil
}

// otherDocument returns the name of the document that a file is for, if that is not this one. A file that
// does not say is judged by its keys.
func (j *job) otherDocument(f file) string {
	entity, id := cmp.Or(f.meta[metaEntityType], j.schema.entity(j.ref)), cmp.Or(f.meta[metaEntityID], j.ref.Key)
	if entity != j.schema.entity(j.ref) || id != j.ref.Key {
		return entity + " " + id
	}
	other := ""
	for _, u := range f.units {
		parts := strings.SplitN(u.Key, ".", 3)
		if j.policy.Catalog || len(parts) < 3 || parts[0] != segment.Escape(entity) || parts[1] == segment.Escape(id) {
			return ""
		}
		other = entity + " " + parts[1]
	}
	return other
}
