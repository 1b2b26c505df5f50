package xliff

import (
	"strings"

	"github.com/galley/galley/internal/files/xmlfile"
)

const partialState1 = "x-partial"

// unit1 reads a <trans-unit> of XLIFF 1.
func (f *fileDecoder) unit1(e *element, u *Unit) error {
	source, target, err := f.sourceAndTarget(e)
	if err != nil {
		return err
	}
	if e.Attr("size-unit") == "char" {
		u.MaxLength = length(e.Attr("maxwidth"))
	}
	var segmented *element
	for child := range e.Elements {
		switch coreName(child) {
		case "note":
			u.Notes = appendNote(u.Notes, child)
		case "seg-source":
			segmented = child
		}
	}
	in := inline{fileDecoder: f, unit: u}
	in.learn(source)
	if u.Source, err = in.text(source); err != nil || !hasContent(target) {
		return err
	}
	if segmented != nil {
		in.learn(segmented)
		if indented(segmented) && !strings.HasPrefix(u.Source, "\n") {
			unindent(target)
		}
	}
	translated, missing := fillSegments(segmented, target)
	if !translated {
		return nil
	}
	state := target.Attr("state")
	u.Partial = missing || state == partialState1
	u.Machine = saysMachine(target.Attr("state-qualifier"))
	if state != "" {
		u.State = parseState(state)
	}
	tradosState(e, u)
	if e.Attr("approved") == "yes" && u.State != StateFinal {
		u.State = StateReviewed
	}
	u.Target, err = in.text(target)
	return err
}

// fillSegments puts the source's text into the untranslated segments of a target,
// and reports whether any segment is translated and whether any is not. Trados
// copies the codes into a segment before anyone translates it.
func fillSegments(segmented, target *element) (translated, missing bool) {
	marks := segments(nil, target)
	if len(marks) == 0 {
		return true, false
	}
	sources := map[string]*element{}
	for _, mark := range segments(nil, segmented) {
		sources[mark.Attr("mid")] = mark
	}
	translated = hasOwnText(target)
	for _, mark := range marks {
		source := sources[mark.Attr("mid")]
		delete(sources, mark.Attr("mid"))
		switch {
		case hasOwnText(mark):
			translated = true
		case source == nil:
			missing = missing || !hasContent(mark)
		case hasOwnText(source):
			missing, mark.Content = true, source.Content
		case !hasContent(mark):
			mark.Content = source.Content
		}
	}
	for _, source := range segments(nil, segmented) {
		if sources[source.Attr("mid")] == source && hasOwnText(source) {
			missing = true
			target.Content = append(target.Content, xmlfile.Node{Element: source})
		}
	}
	return translated || !missing, missing
}

func isSegment(e *element) bool { return coreName(e) == "mrk" && e.Attr("mtype") == "seg" }

// segments appends the segment markers under e, which may be nil.
func segments(found []*element, e *element) []*element {
	if e == nil {
		return found
	}
	for child := range e.Elements {
		if isSegment(child) {
			found = append(found, child)
		} else {
			found = segments(found, child)
		}
	}
	return found
}

// hasOwnText reports whether e has text other than spacing, codes and segments.
func hasOwnText(e *element) bool {
	for _, n := range e.Content {
		child := n.Element
		if child == nil && !xmlfile.IsSpace(n.Text) {
			return true
		}
		if child != nil && !isSegment(child) && !isDeleted(child) && len(codes(child)) != 1 && hasOwnText(child) {
			return true
		}
	}
	return false
}

// indented reports whether e starts with a line break before an element. When
// <seg-source> does and <source> does not, a formatter has added it.
func indented(e *element) bool { return len(e.Content) > 1 && isIndent(e.Content[0]) }

func isIndent(n xmlfile.Node) bool { return strings.HasPrefix(n.Text, "\n") && xmlfile.IsSpace(n.Text) }

func unindent(e *element) {
	if last := len(e.Content) - 1; indented(e) && isIndent(e.Content[last]) {
		e.Content = e.Content[1:last]
	}
}
