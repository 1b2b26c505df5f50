package xliff

// pairKey is the name of a start element, sc or sm, and its id.
type pairKey struct{ name, id string }

// pairs tracks the <sc> and <sm> elements of XLIFF 2 that await their ends.
type pairs struct {
	starts []*element
	open   map[pairKey]*element
}

// checkPairs refuses a start with no end, or the reverse, in the texts of one
// side of a unit, unless it is marked as isolated.
func checkPairs(texts []*element) error {
	var p pairs
	for _, text := range texts {
		if err := p.walk(text); err != nil {
			return err
		}
	}
	for _, e := range p.starts {
		if p.open[pairKey{e.Name.Local, e.Attr("id")}] == e {
			return e.Errorf("<%s id=%.70q> is unpaired: the unit does not end it", e.Name, e.Attr("id"))
		}
	}
	return nil
}

func (p *pairs) walk(parent *element) error {
	for e := range parent.Elements {
		isolated, ref := e.Attr("isolated") == "yes", e.Attr("startRef")
		switch name := coreName(e); {
		case name == "sm", name == "sc" && !isolated:
			key := pairKey{name, e.Attr("id")}
			if p.open[key] != nil {
				return e.Errorf("<%s id=%.70q> is unpaired: it starts twice", name, key.id)
			}
			if p.open == nil {
				p.open = map[pairKey]*element{}
			}
			p.open[key], p.starts = e, append(p.starts, e)
		case name == "em" && ref != "", name == "ec" && !isolated:
			key := pairKey{"s" + name[1:], ref}
			if p.open[key] == nil {
				return e.Errorf("<%s startRef=%.70q> is unpaired: no <%s> before it awaits an end", name, ref, key.name)
			}
			delete(p.open, key)
		}
		if err := p.walk(e); err != nil {
			return err
		}
	}
	return nil
}
