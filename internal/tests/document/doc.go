// Package document holds the tests of what a document has beside its content: aliases,
// children, visibility, attachments, annotations and references.
package document
