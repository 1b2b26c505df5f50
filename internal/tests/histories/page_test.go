package histories

import (
	"encoding/json"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

// page is a document that is saved directly. A file's kind is its cell's key, and its
// metadata and its bytes hold its word.
type page struct{ files bool }

func (page) create(at place, start values) {
	fields, files := split(start)
	Must(at.st.Drafts().Create(at.ctx, at.ref, fields, &galley.CreateOptions{SaveOptions: galley.SaveOptions{Attachments: files}}))
}

func (p page) write(at place, s step, _ string) (published bool) {
	d := at.get()
	if s.inPlace && attachable(at, d, s) {
		for _, a := range attachments(at, d.Version) {
			if a.Kind == s.cell.key {
				OK(at.st.Attachments().Remove(at.ctx, at.ref, d.Version, a.ID))
			}
		}
		if s.word != "" {
			Must(at.st.Attachments().Add(at.ctx, at.ref, d.Version, upload(s.cell, s.word)))
		}
		return s.side == onMain && !d.Pending
	}
	words := values{}
	p.read(at, d.Content, d.Version, words)
	words[s.cell] = s.word
	fields, files := split(words)
	if s.cell.aspect != file {
		files = nil // they are carried forward
	}
	Must(at.st.Drafts().Save(at.ctx, at.ref, d.Token, fields, &galley.SaveOptions{Attachments: files}))
	return false
}

// attachable reports whether a step can change a draft's files where it stands. A branch
// needs a version of its own. It is open whether a file counts as published if it is added
// to a version that has been taken down.
func attachable(at place, d galley.Draft, s step) bool {
	if s.side == onMain {
		return d.Pending || d.Live || s.word == ""
	}
	return Must(at.st.Versions().Get(at.ctx, at.ref, d.Version)).Branch != ""
}

func (page) publish(at place, _ string) {
	Must(at.st.Snapshots().Publish(at.ctx, at.ref, at.get().Token, nil))
}

// draft also makes sure that each file still has its bytes.
func (p page) draft(at place) values {
	d, words := at.get(), values{}
	p.read(at, d.Content, d.Version, words)
	if p.files {
		for _, a := range attachments(at, d.Version) {
			Equal(string(Must(at.st.Attachments().Get(at.ctx, at.ref, d.Version, a.ID)).Data), a.Kind+a.Metadata["word"])
		}
	}
	return words
}

func (p page) live(at place, s galley.Snapshot, into values) { p.read(at, s.Content, s.Version, into) }

func (p page) read(at place, content json.RawMessage, version int, into values) {
	var fields map[string]string
	OK(json.Unmarshal(content, &fields))
	for key, word := range fields {
		into.add(cell{sourceLocale, key, field}, word)
	}
	if !p.files {
		return
	}
	for _, a := range attachments(at, version) {
		into.add(cell{sourceLocale, a.Kind, file}, a.Metadata["word"])
	}
}

func attachments(at place, version int) []galley.AttachmentInfo {
	return Must(at.st.Attachments().List(at.ctx, at.ref, version, nil)).Items
}

func upload(c cell, word string) galley.Upload {
	return galley.Upload{Kind: c.key, Metadata: map[string]string{"word": word}, Data: []byte(c.key + word)}
}

func split(words values) (fields map[string]string, files []galley.Upload) {
	fields, files = map[string]string{}, []galley.Upload{}
	for _, c := range words.cells() {
		switch {
		case words[c] == "":
		case c.aspect == file:
			files = append(files, upload(c, words[c]))
		default:
			fields[c.key] = words[c]
		}
	}
	return fields, files
}
