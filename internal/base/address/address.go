// Package address names documents and their lines.
package address

import "github.com/galley/galley/store"

// Main is the name of no branch. A stored address leaves it empty.
const Main = "main"

// Ref is an address as the host gives it and is given it: unchecked, and with the source
// locale left empty. A [store.Address] is checked, and has its locale in full.
type Ref store.Address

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

// Of names a whole document.
func Of(doc store.Document) store.Address {
	return store.Address{Collection: doc.Collection, Key: doc.Key}
}

// OfLine names one of a document's lines.
func OfLine(doc store.Document, l store.Line) store.Address {
	return store.Address{Collection: doc.Collection, Key: doc.Key, Locale: l.Locale, Branch: l.Branch}
}
