// Package glossary keeps the terms that people and machines are to translate with.
package glossary

// Glossary is a set of concepts. It marshals to a JSON object, and is stored as a document.
type Glossary struct {
	Concepts []Concept `json:"concepts"`
}

// Concept is one meaning, with its terms in any languages.
type Concept struct {
	// ID is unique in its glossary, and lets two edits of the glossary be merged.
	ID         string `json:"id"`
	Definition string `json:"definition,omitempty"`
	Subject    string `json:"subject,omitempty"`
	Note       string `json:"note,omitempty"`
	Terms      []Term `json:"terms"`
}

// Term is a word or phrase in one language. Of several in a language, the first that is not
// forbidden is the one to use.
type Term struct {
	Lang         string `json:"lang"` // a BCP 47 tag
	Text         string `json:"text"`
	Description  string `json:"description,omitempty"`
	PartOfSpeech string `json:"part_of_speech,omitempty"`
	// Forbidden marks a term that must not be used in a translation.
	Forbidden bool `json:"forbidden,omitempty"`
}

// Pair is a term with the one to translate it by.
type Pair struct{ Source, Target string }
