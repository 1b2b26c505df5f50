// Package xliff reads XLIFF 1.x and 2.x as translation tools write it, and
// writes XLIFF 2.0 and 1.2. Texts are plain strings: segments are joined, and
// inline codes are replaced by what they stand for.
package xliff

import (
	"fmt"

	"github.com/galley/galley/internal/files/xmlfile"
)

// Document is an XLIFF file: texts in one pair of languages.
type Document struct {
	// Version is what Decode read. Encode writes 2.0 for "" and any 2.x, and
	// 1.2 for any 1.x.
	Version string
	// SourceLang and TargetLang are BCP 47 tags, which both Decode and Encode
	// normalise: pt_br becomes pt-BR. TargetLang is empty if unknown.
	SourceLang, TargetLang string
	Files                  []File
}

// File is the units that come from one original.
type File struct {
	// ID may be any string. XLIFF 1.x has only Original, so there each stands
	// in for the other when one is missing.
	ID, Original string
	// Meta is kept in notes of the file, marked "galley:" and the name.
	Meta  map[string]string
	Notes []string
	// Units are in the order of the file, those in groups included.
	Units []Unit
}

// Unit is one text and its translation.
type Unit struct {
	// Key is the unit's name (resname in 1.x), or else its id. It may be any
	// string, and need not be unique.
	Key string
	// Target is empty if there is no translation.
	Source, Target string
	Notes          []string
	// State is that of the least advanced segment. It is StateInitial if the
	// target is empty or partial; otherwise Encode takes "" as StateTranslated.
	State State
	// Machine marks a target as machine translation, in whole or in part.
	Machine bool
	// MaxLength is the most code points that the target may have, or 0.
	MaxLength int
	// Partial is set if only some segments are translated. Target then has the
	// source text in place of the others.
	Partial bool
	// Unresolved lists the ids of inline codes whose meaning the file does not
	// give. They stand in the texts as tags, such as <x id="1"/>. Encode ignores it.
	Unresolved []string
	// Line is where Decode found the unit. Encode ignores it.
	Line int
}

// State is how far a translation has come.
type State string

// The states, from least to most advanced.
const (
	StateInitial    State = "initial"
	StateTranslated State = "translated"
	StateReviewed   State = "reviewed"
	StateFinal      State = "final"
)

// ErrTooLarge is a file of more than 100 MB, with more text than that once its
// codes are resolved, or with elements nested deeper than 200.
var ErrTooLarge = xmlfile.ErrTooLarge

// LineError is why Decode refused a file, and on which line, counted from 1.
type LineError struct {
	Line int
	Err  error
}

func (e *LineError) Error() string { return fmt.Sprintf("xliff: line %d: %v", e.Line, e.Err) }

// Unwrap returns the cause.
func (e *LineError) Unwrap() error { return e.Err }

const (
	namespaceCore = "urn:oasis:names:tc:xliff:document:" // and the version
	namespaceSize = "urn:oasis:names:tc:xliff:sizerestriction:2.0"

	codePoints      = "xliff:codepoints"
	unknownLanguage = "und"

	// ownPrefix marks what only this package gives a meaning: escaped ids, the
	// notes that hold Meta, and substates.
	ownPrefix = "galley:"
	// fileIDNote marks the note that holds File.ID in 1.2.
	fileIDNote = "galley-file-id"
)

// majorVersion returns 1 or 2, or 0 for a version that is not known.
func majorVersion(version string) int {
	switch version {
	case "1.0", "1.1", "1.2":
		return 1
	case "2.0", "2.1", "2.2":
		return 2
	}
	return 0
}
