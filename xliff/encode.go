package xliff

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/galley/galley/internal/files/xmlfile"
	"github.com/galley/galley/internal/text/locale"
)

// Encode writes a document as UTF-8 that is valid by the OASIS schema, always
// the same bytes for the same document.
//
// It writes nothing if it refuses the document: one with no file, no source
// language, an unknown version or state, text that is not UTF-8, or a character
// that XML forbids anywhere but in a key, a file's ID or a 2.0 source or target.
// Output that Decode would refuse for its size is ErrTooLarge.
func Encode(w io.Writer, doc *Document) error {
	var e encoder
	err := e.document(doc)
	if err == nil {
		_, err = e.out.WriteTo(w)
	}
	if err != nil {
		return fmt.Errorf("xliff: encode: %w", err)
	}
	return nil
}

type encoder struct {
	out            bytes.Buffer
	major          int
	source, target string // languages
}

func (e *encoder) document(doc *Document) (err error) {
	if doc == nil || len(doc.Files) == 0 {
		return errors.New("the document has no file, and XLIFF needs one")
	}
	if e.major = majorVersion(cmp.Or(doc.Version, "2.0")); e.major == 0 {
		return fmt.Errorf("version %.20q is not supported; use 2.0 or 1.2", doc.Version)
	}
	if e.source, err = locale.Normalize(doc.SourceLang); err != nil {
		return fmt.Errorf("source language: %w", err)
	}
	if doc.TargetLang != "" {
		if e.target, err = locale.Normalize(doc.TargetLang); err != nil {
			return fmt.Errorf("target language: %w", err)
		}
	}
	e.raw(`<?xml version="1.0" encoding="UTF-8"?>`, "\n<xliff")
	write := e.file1
	if e.major == 1 {
		e.attr("xmlns", namespaceCore+"1.2")
		e.attr("version", "1.2")
	} else {
		write = e.file2
		e.attr("xmlns", namespaceCore+"2.0")
		e.attr("version", "2.0")
		e.attr("srcLang", e.source)
		if slices.ContainsFunc(doc.Files, hasTarget) {
			e.target = cmp.Or(e.target, unknownLanguage) // 2.0 allows no target without it
		}
		e.attr("trgLang", e.target)
	}
	e.raw(">\n")
	used := ids{}
	for _, f := range doc.Files {
		if err := e.checkFile(f); err != nil {
			return fmt.Errorf("file %.70q: %w", f.ID, err)
		}
		write(f, used.next(f.ID, isToken))
	}
	e.raw("</xliff>\n")
	if e.out.Len() > xmlfile.MaxBytes {
		return fmt.Errorf("%w: the limit of a file is %d MB", ErrTooLarge, xmlfile.MaxBytes>>20)
	}
	return nil
}

func hasTarget(f File) bool {
	return slices.ContainsFunc(f.Units, func(u Unit) bool { return u.Target != "" })
}

func (e *encoder) checkFile(f File) error {
	if err := checkText("Original", f.Original); err != nil {
		return err
	}
	if err := checkText("a note", f.Notes...); err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(f.Meta)) {
		if err := checkText(fmt.Sprintf("Meta %.70q", name), name, f.Meta[name]); err != nil {
			return err
		}
	}
	for _, u := range f.Units {
		if err := e.checkUnit(u); err != nil {
			return fmt.Errorf("unit %.70q: %w", u.Key, err)
		}
	}
	return nil
}

func (e *encoder) checkUnit(u Unit) error {
	switch {
	case u.State != "" && !slices.Contains(stateOrder, u.State):
		return fmt.Errorf("the state %.20q is not one of %v", u.State, stateOrder)
	case u.MaxLength < 0:
		return fmt.Errorf("MaxLength is negative: %d", u.MaxLength)
	case !utf8.ValidString(u.Source):
		return errors.New("the source is not valid UTF-8")
	case !utf8.ValidString(u.Target):
		return errors.New("the target is not valid UTF-8")
	}
	if e.major == 1 {
		const advice = "%w; write XLIFF 2.0, which can escape it"
		if err := checkText("the source", u.Source); err != nil {
			return fmt.Errorf(advice, err)
		}
		if err := checkText("the target", u.Target); err != nil {
			return fmt.Errorf(advice, err)
		}
	}
	return checkText("a note", u.Notes...)
}

func checkText(what string, texts ...string) error {
	for _, text := range texts {
		if !utf8.ValidString(text) {
			return fmt.Errorf("%s is not valid UTF-8", what)
		}
		for _, c := range text {
			if !xmlfile.IsChar(c) {
				return fmt.Errorf("%s has the character %U, which XML forbids", what, c)
			}
		}
	}
	return nil
}

func fitsXML(text string) bool { return checkText("", text) == nil }

func (e *encoder) file2(f File, id string) {
	limited := slices.ContainsFunc(f.Units, func(u Unit) bool { return u.MaxLength > 0 })
	e.raw("  <file")
	e.attr("id", id)
	e.attr("original", f.Original)
	if limited {
		e.attr("xmlns:slr", namespaceSize)
	}
	e.raw(">\n")
	if limited {
		e.raw(`    <slr:profiles generalProfile="`, codePoints, "\"/>\n")
	}
	e.notes("    ", "notes", fileNotes(f))
	if len(f.Units) == 0 {
		e.raw("    <group id=\"empty\"/>\n") // the schema wants a unit or a group
	}
	used := ids{}
	for _, u := range f.Units {
		e.unit2(u, used.next(u.Key, isToken))
	}
	e.raw("  </file>\n")
}

func (e *encoder) unit2(u Unit, id string) {
	u.settle()
	e.raw("    <unit")
	e.attr("id", id)
	if fitsXML(u.Key) {
		e.attr("name", u.Key)
	}
	if u.MaxLength > 0 {
		e.attr("slr:sizeRestriction", strconv.Itoa(u.MaxLength))
	}
	e.raw(">\n")
	e.notes("      ", "notes", plainNotes(u.Notes))
	e.raw("      <segment")
	e.attr("state", string(u.State))
	switch {
	case u.Partial && u.Machine:
		e.attr("subState", ownPrefix+"partial-machine")
	case u.Partial:
		e.attr("subState", ownPrefix+"partial")
	case u.Machine:
		e.attr("subState", ownPrefix+"machine")
	}
	e.raw(">\n", `        <source xml:space="preserve"`)
	e.content("source", u.Source)
	if u.Target != "" {
		e.raw(`        <target xml:space="preserve"`)
		e.content("target", u.Target)
	}
	e.raw("      </segment>\n    </unit>\n")
}

func (e *encoder) file1(f File, id string) {
	original, notes := f.Original, fileNotes(f)
	if original == "" && fitsXML(f.ID) {
		original = f.ID
	}
	if original != f.ID {
		notes = append(notes, note{fileIDNote, id})
	}
	e.raw(`  <file original="`, attrEscaper.Replace(original), `" datatype="plaintext"`)
	e.attr("source-language", e.source)
	e.attr("target-language", e.target)
	e.raw(">\n")
	e.notes("    ", "header", notes)
	e.raw("    <body>\n")
	used := ids{}
	for _, u := range f.Units {
		e.unit1(u, used.next(u.Key, fitsXML))
	}
	e.raw("    </body>\n  </file>\n")
}

func (e *encoder) unit1(u Unit, id string) {
	u.settle()
	e.raw("      <trans-unit")
	e.attr("id", id)
	if fitsXML(u.Key) {
		e.attr("resname", u.Key)
	}
	if u.MaxLength > 0 {
		e.attr("maxwidth", strconv.Itoa(u.MaxLength))
		e.attr("size-unit", "char")
	}
	e.raw(` xml:space="preserve">`, "\n        <source")
	e.content("source", u.Source)
	if u.Target != "" {
		e.raw("        <target")
		e.attr("state", state1(u))
		if u.Machine {
			e.attr("state-qualifier", "mt-suggestion")
		}
		e.content("target", u.Target)
	}
	for _, n := range plainNotes(u.Notes) {
		e.note("      ", n)
	}
	e.raw("      </trans-unit>\n")
}

func state1(u Unit) string {
	switch {
	case u.Partial:
		return partialState1
	case u.State == StateInitial:
		return "needs-translation"
	case u.State == StateReviewed:
		return "signed-off"
	}
	return string(u.State)
}
