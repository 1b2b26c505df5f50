package xliff

// Trados Studio keeps the data of codes, and the state of segments, in elements of its own.
const namespaceTrados = "http://sdl.com/FileTypes/SdlXliff/1.0"

// tradosTag reads a <tag> of the header's <tag-defs>.
func (f *fileDecoder) tradosTag(tag *element) error {
	if err := f.xml.Load(tag); err != nil {
		return err
	}
	for e := range tag.Elements {
		key := codeKey{id: tag.Attr("id")}
		switch e.Name.Local {
		case "bpt":
			key.side = opening
		case "ept":
			key.side = closing
		case "ph", "st":
			key.side = alone
		default:
			continue
		}
		f.tagDefs[key] = e.Text()
	}
	return nil
}

func tradosState(unit *element, u *Unit) {
	for defs := range unit.Elements {
		if defs.Name.Space != namespaceTrados || defs.Name.Local != "seg-defs" {
			continue
		}
		for seg := range defs.Elements {
			u.State = lower(u.State, parseState(seg.Attr("conf")))
			u.Machine = u.Machine || saysMachine(seg.Attr("origin"))
		}
	}
}

// isDeleted recognises text that was struck out with changes tracked.
func isDeleted(mark *element) bool { return mark.Attr("mtype") == "x-sdl-deleted" }
