package xliff

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/galley/galley/internal/files/xmlfile"
)

const namespacePlural = "urn:oasis:names:tc:xliff:pgs:1.0"

// part is a <segment> or an <ignorable>. Its target may be nil.
type part struct {
	*element
	source, target *element
}

// unit2 reads a <unit> of XLIFF 2.
func (f *fileDecoder) unit2(e *element, u *Unit) error {
	if e.AttrIn(namespacePlural, "switch") != "" {
		return e.Errorf("the segments of this unit are plural, gender or select variants, which cannot be joined into one text")
	}
	if f.sizeProfile == "" || f.sizeProfile == codePoints {
		limits := e.AttrIn(namespaceSize, "sizeRestriction") // "max" or "min,max"
		u.MaxLength = length(limits[strings.LastIndex(limits, ",")+1:])
	}
	in := inline{fileDecoder: f, unit: u}
	var parts []part
	for child := range e.Elements {
		switch coreName(child) {
		case "notes":
			for note := range child.Elements {
				u.Notes = appendNote(u.Notes, note)
			}
		case "originalData":
			if err := in.readData(child); err != nil {
				return err
			}
		case "segment", "ignorable":
			source, target, err := f.sourceAndTarget(child)
			if err != nil {
				return err
			}
			parts = append(parts, part{child, source, target})
		case "source", "target", "unit", "group":
			return child.Errorf("<%s> does not belong directly in <unit>", child.Name)
		}
	}
	if len(parts) == 0 {
		return e.Errorf("<unit> has no <segment>")
	}
	if err := noStrayText(e); err != nil {
		return err
	}
	return in.join(parts)
}

// length returns 0, which is no limit, for anything but a positive number.
func length(value string) int {
	if value == "" {
		return 0
	}
	if n, err := strconv.Atoi(strings.TrimSpace(value)); err == nil && n > 0 {
		return n
	}
	return 0
}

// join sets the texts and the state of the unit from its parts.
func (in *inline) join(parts []part) error {
	u := in.unit
	places, err := targetPlaces(parts)
	if err != nil {
		return err
	}
	for _, p := range parts {
		in.learn(p.source)
	}
	sources, targets := make([]string, len(parts)), make([]string, len(parts))
	sourceElements, targetElements := make([]*element, len(parts)), make([]*element, len(parts))
	translated, missing := false, false
	for i, p := range parts {
		source, err := in.text(p.source)
		if err != nil {
			return err
		}
		target, err := in.text(p.target)
		if err != nil {
			return err
		}
		from := p.target
		switch segment := p.Name.Local == "segment"; {
		case segment && hasContent(p.target):
			translated = true
			subState := p.Attr("subState")
			u.State = lower(u.State, parseState(cmp.Or(p.Attr("state"), p.target.Attr("state"))))
			u.Machine = u.Machine || saysMachine(subState)
			u.Partial = u.Partial || strings.HasPrefix(subState, ownPrefix+"partial")
		case segment || p.target == nil:
			missing = missing || segment && !xmlfile.IsSpace(source)
			target, from = source, p.source
		default:
			translated = translated || !xmlfile.IsSpace(target) && target != source
		}
		sources[i], sourceElements[i] = source, p.source
		targets[places[i]], targetElements[places[i]] = target, from
	}
	u.Source = strings.Join(sources, "")
	if translated {
		u.Target, u.Partial = strings.Join(targets, ""), u.Partial || missing
	}
	// The other half of a code in a partial target may be yet to come.
	if err := checkPairs(sourceElements); err != nil || !translated || missing {
		return err
	}
	return checkPairs(targetElements)
}

func hasContent(e *element) bool {
	if e == nil {
		return false
	}
	for _, n := range e.Content {
		if n.Text != "" || n.Element != nil && (!isMarker(n.Element) || !isDeleted(n.Element) && hasContent(n.Element)) {
			return true
		}
	}
	return false
}

// targetPlaces returns where each part goes in the target. A part with no target
// keeps its place if that is free, and otherwise takes the first that is.
func targetPlaces(parts []part) ([]int, error) {
	places, taken := make([]int, len(parts)), make([]bool, len(parts))
	for i, p := range parts {
		if places[i] = i; p.target == nil {
			continue
		}
		if order := p.target.Attr("order"); order != "" {
			if places[i] = length(order) - 1; places[i] < 0 || places[i] >= len(parts) {
				return nil, p.target.Errorf("order %.20q is not between 1 and %d", order, len(parts))
			}
		}
		if taken[places[i]] {
			return nil, p.target.Errorf("two targets have order %d", places[i]+1)
		}
		taken[places[i]] = true
	}
	var displaced []int
	for i, p := range parts {
		if p.target == nil {
			if taken[i] {
				displaced = append(displaced, i)
			}
			taken[i] = true
		}
	}
	for place := range taken {
		if !taken[place] {
			places[displaced[0]], displaced = place, displaced[1:]
		}
	}
	return places, nil
}
