package xliff

import (
	"cmp"
	"errors"
	"io"
	"strings"

	"github.com/galley/galley/internal/files/xmlfile"
	"github.com/galley/galley/internal/text/locale"
)

type element = xmlfile.Element

// Decode reads XLIFF 1.0 to 2.2, in UTF-8, UTF-16 or a declared legacy encoding.
// It passes over departures from the schema that cost no text. Any error is an
// *[LineError], which may wrap ErrTooLarge or the reader's own error.
func Decode(r io.Reader) (*Document, error) {
	var d decoder
	if err := xmlfile.Read(r, d.root); err != nil {
		var at *xmlfile.Error
		if errors.As(err, &at) {
			err = &LineError{Line: at.Line, Err: at.Err}
		}
		return nil, err
	}
	return &d.doc, nil
}

type decoder struct {
	xml      *xmlfile.Reader
	doc      Document
	major    int
	resolved int // bytes of text so far
}

// fileDecoder holds what is scoped to a <file>.
type fileDecoder struct {
	*decoder
	file        File
	unitLines   map[string]int // by id
	tagDefs     map[codeKey]string
	sizeProfile string
}

// coreName returns the name of an XLIFF element, and "" for an extension.
func coreName(e *element) string {
	if e.Name.Space == "" || strings.HasPrefix(e.Name.Space, namespaceCore) {
		return e.Name.Local
	}
	return ""
}

func (d *decoder) root(r *xmlfile.Reader, e *element) error {
	if coreName(e) != "xliff" {
		return e.Errorf("not XLIFF: the root element is <%.70s> in the namespace %.100q", e.Name, e.Name.Space)
	}
	d.xml = r
	d.doc.Version = cmp.Or(strings.TrimSpace(e.Attr("version")), strings.TrimPrefix(e.Name.Space, namespaceCore))
	if d.major = majorVersion(d.doc.Version); d.major == 0 {
		return e.Errorf("XLIFF version %.20q is not supported; 1.0 to 1.2 and 2.0 to 2.2 are", d.doc.Version)
	}
	if d.major == 2 {
		if err := d.languages(e, "srcLang", "trgLang"); err != nil {
			return err
		}
	}
	err := r.Children(func(child *element) error {
		switch coreName(child) {
		case "file":
			return d.readFile(child)
		case "", "notes":
			return nil
		}
		return child.Errorf("<%.70s> is outside any <file>", child.Name)
	})
	if err == nil && len(d.doc.Files) == 0 {
		return e.Errorf("<xliff> has no <file>")
	}
	return err
}

func (d *decoder) languages(e *element, source, target string) error {
	if err := setLanguage(&d.doc.SourceLang, e, source, e.Attr(source)); err != nil {
		return err
	}
	if d.doc.SourceLang == "" {
		return e.Errorf("<%s> has no %s", e.Name, source)
	}
	if e.Attr(target) == unknownLanguage {
		return nil
	}
	return setLanguage(&d.doc.TargetLang, e, target, e.Attr(target))
}

func setLanguage(lang *string, e *element, attr, value string) error {
	if value = strings.TrimSpace(value); value == "" {
		return nil
	}
	tag, err := locale.Normalize(value)
	if err != nil {
		return e.Errorf("%s: %w", attr, err)
	}
	if *lang != "" && *lang != tag {
		return e.Errorf("%s is %s here and %s earlier; split the file by language", attr, tag, *lang)
	}
	*lang = tag
	return nil
}

// noticeLanguage takes the target language from a <target> if nothing has named it.
func (d *decoder) noticeLanguage(target *element) error {
	if d.doc.TargetLang != "" {
		return nil
	}
	return setLanguage(&d.doc.TargetLang, target, "xml:lang", target.AttrIn(xmlfile.NamespaceXML, "lang"))
}

func (d *decoder) readFile(e *element) error {
	f := fileDecoder{decoder: d, unitLines: map[string]int{}, tagDefs: map[codeKey]string{}}
	f.file = File{ID: keyOf(e.Attr("id")), Original: e.Attr("original")}
	if d.major == 1 {
		f.file.ID = f.file.Original
		if err := d.languages(e, "source-language", "target-language"); err != nil {
			return err
		}
	}
	if err := d.xml.Children(f.visit); err != nil {
		return err
	}
	d.doc.Files = append(d.doc.Files, f.file)
	return nil
}

// visit handles an element of a file that is not within a unit.
func (f *fileDecoder) visit(e *element) error {
	switch name := coreName(e); name {
	case "":
		return f.extension(e)
	case "skeleton", "skl", "bin-source", "bin-target", "phase-group", "glossary", "reference":
		return nil
	case "note":
		return f.fileNote(e)
	case "unit", "trans-unit":
		if (name == "unit") == (f.major == 2) {
			return f.readUnit(e)
		}
		fallthrough
	case "file", "segment", "ignorable", "source", "target":
		return e.Errorf("<%s> does not belong here in XLIFF %s", name, f.doc.Version)
	}
	return f.xml.Children(f.visit)
}

func (f *fileDecoder) extension(e *element) error {
	switch {
	case e.Name.Space == namespaceSize && e.Name.Local == "profiles":
		f.sizeProfile = e.Attr("generalProfile")
	case e.Name.Space == namespaceTrados && e.Name.Local == "tag-defs":
		return f.xml.Children(f.tradosTag)
	}
	return nil
}

func (f *fileDecoder) fileNote(e *element) error {
	if err := f.xml.Load(e); err != nil {
		return err
	}
	mark := cmp.Or(e.Attr("category"), e.Attr("from"))
	if name, ok := strings.CutPrefix(mark, ownPrefix); ok {
		if f.file.Meta == nil {
			f.file.Meta = map[string]string{}
		}
		f.file.Meta[name] = e.Text()
	} else if mark == fileIDNote {
		f.file.ID = keyOf(e.Text())
	} else {
		f.file.Notes = appendNote(f.file.Notes, e)
	}
	return nil
}

func appendNote(notes []string, e *element) []string {
	if text := e.Text(); text != "" {
		return append(notes, text)
	}
	return notes
}

func (f *fileDecoder) readUnit(e *element) error {
	id := e.Attr("id")
	if first, taken := f.unitLines[id]; taken && id != "" {
		return e.Errorf("the unit id %.70q is already used on line %d", id, first)
	}
	f.unitLines[id] = e.Line
	if err := f.xml.Load(e); err != nil {
		return err
	}
	read, name := f.unit2, "name"
	if f.major == 1 {
		read, name = f.unit1, "resname"
	}
	u := Unit{Key: cmp.Or(e.Attr(name), keyOf(id)), Line: e.Line}
	if err := read(e, &u); err != nil {
		return err
	}
	u.settle()
	f.file.Units = append(f.file.Units, u)
	return nil
}

// sourceAndTarget returns the one <source> of e, and its <target> if it has one.
func (f *fileDecoder) sourceAndTarget(e *element) (source, target *element, err error) {
	for child := range e.Elements {
		var slot **element
		switch coreName(child) {
		case "source":
			slot = &source
		case "target":
			slot = &target
		case "unit", "trans-unit", "segment", "ignorable", "group":
			return nil, nil, child.Errorf("<%s> does not belong in <%s>", child.Name, e.Name)
		default:
			continue
		}
		if *slot != nil {
			return nil, nil, child.Errorf("a second <%s> in one <%s>", child.Name, e.Name)
		}
		*slot = child
	}
	if source == nil {
		return nil, nil, e.Errorf("<%s> has no <source>", e.Name)
	}
	if target != nil {
		if err := f.noticeLanguage(target); err != nil {
			return nil, nil, err
		}
	}
	return source, target, noStrayText(e)
}

// noStrayText refuses text that was typed beside a <target> instead of in it.
func noStrayText(e *element) error {
	for _, n := range e.Content {
		if !xmlfile.IsSpace(n.Text) {
			return e.Errorf("<%s> has text outside <source> and <target>: %.30q", e.Name, strings.TrimSpace(n.Text))
		}
	}
	return nil
}
