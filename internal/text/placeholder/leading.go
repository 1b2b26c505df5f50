package placeholder

// Leading returns the node that a text starts with, as [Parse] would read it, for callers that
// skip other markup on their way. Its Kind is Text if the text starts with no syntax. inPlural
// says that # is a number there.
func Leading(text string, inPlural bool) (node Node, err error) {
	p := parser{text: text}
	switch {
	case text == "":
	case text[0] == '{':
		node, err = p.placeholder(0, "")
	case text[0] == '#' && inPlural:
		p.at, node.Kind = 1, Number
	case text[0] == '\'' && p.quoted(inPlural):
		node.Kind = Quoted
	}
	node.End = p.at
	return node, err
}

// DirectiveAt returns the printf directive or the %% at text[i], if there is one. sequential says
// that it takes the next argument, so that its place among the others matters.
func DirectiveAt(text string, i int) (directive string, sequential bool) {
	if i+1 < len(text) && text[i+1] == '%' {
		return "%%", false
	}
	afterDigit := i > 0 && isDigit(text[i-1])
	d, found := readDirective(text[i:], afterDigit, false)
	end := i + len(d.text)
	if !found || d.doubtful && afterDigit && end < len(text) && isLetter(text[end]) { // as in 50%off
		return "", false
	}
	return d.text, d.position == 0 && d.name == ""
}
