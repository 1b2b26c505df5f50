package placeholder

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

const maxDepth = 200

var errTooDeep = fmt.Errorf("arguments are nested more than %d deep", maxDepth)

// Kind tells literal text from the forms of syntax.
type Kind int

// The kinds of Node.
const (
	Text     Kind = iota // words to translate, with any braces that begin no argument
	Quoted               // syntax characters between apostrophes, such as '{'
	Number               // # in a plural
	Argument             // {name} or {name, type, style}
	Choice               // a plural, selectordinal or select
	Template             // {{name}}
)

// Node is the bytes [Start, End) of a message. The nodes of a message, or of a
// branch, cover it in order with no gaps. Every byte that is in no Text node, at
// any depth, is syntax.
type Node struct {
	Kind       Kind
	Start, End int
	Name       string   // the argument; for Number, that of the nearest plural
	Type       string   // such as "date" or "plural"; empty for {name}
	Offset     int      // a plural's offset:N
	Branches   []Branch // of a Choice
}

// Branch is one case of a Choice. [Start, End) is what stands between its braces.
type Branch struct {
	Selector   string // such as "=0", "few" or "other"
	Start, End int
	Nodes      []Node
}

// Parse reads an ICU message that may also hold {{name}}. So that prose and code
// parse too, a brace that begins no argument is text. An apostrophe never hides
// an argument: l'{name} and '{name}' both hold one.
func Parse(message string) ([]Node, error) {
	p := parser{text: message}
	return p.message(0, "")
}

type parser struct {
	text string
	at   int
}

// message reads to the end of the text or, in a branch, up to its closing brace.
// counter names the argument that # stands for.
func (p *parser) message(depth int, counter string) ([]Node, error) {
	if depth > maxDepth {
		return nil, errTooDeep
	}
	var nodes []Node
	textStart, open := p.at, 0
	endText := func(end int) {
		if end > textStart {
			nodes = append(nodes, Node{Kind: Text, Start: textStart, End: end})
		}
	}
	for p.at < len(p.text) && (p.text[p.at] != '}' || open > 0 || depth == 0) {
		start := p.at
		var node Node
		switch p.text[start] {
		case '{':
			var err error
			if node, err = p.placeholder(depth, counter); err != nil {
				return nil, err
			}
			if node.Kind == Text {
				open++
			}
		case '}':
			open--
		case '#':
			if counter != "" {
				p.at++
				node = Node{Kind: Number, Name: counter}
			}
		case '\'':
			if p.take("''") {
				continue
			}
			if p.quoted(counter != "") {
				node.Kind = Quoted
			}
		}
		if node.Kind == Text {
			p.at = start + 1
			continue
		}
		endText(start)
		node.Start, node.End, textStart = start, p.at, p.at
		nodes = append(nodes, node)
	}
	endText(p.at)
	return nodes, nil
}

// quoted reads from an apostrophe to the one that closes it, if it quotes syntax.
func (p *parser) quoted(inPlural bool) bool {
	p.at++
	rest := p.text[p.at:]
	end := strings.IndexByte(rest, '\'')
	if end <= 0 {
		return false
	}
	inner := rest[:end]
	p.at += end + 1
	if inner[0] == '{' {
		// The second apostrophe may be an ordinary one further on, so only one
		// group of braces that is no argument counts as quoted.
		ahead := parser{text: strings.TrimLeft(inner, "{")}
		if ahead.name() != "" && (ahead.take("}") || ahead.take(",")) {
			return false
		}
		return !strings.ContainsAny(strings.Trim(inner, "{}"), "{}")
	}
	return strings.Trim(inner, "}") == "" || inPlural && inner == "#"
}

// placeholder reads what a brace begins. The zero Node means that it is text.
func (p *parser) placeholder(depth int, counter string) (Node, error) {
	start := p.at
	if name := p.template(); name != "" {
		return Node{Kind: Template, Name: name}, nil
	}
	p.at = start + 1
	node := Node{Kind: Argument, Name: p.name()}
	switch {
	case node.Name == "":
		return Node{}, nil
	case p.take("}"):
		return node, nil
	case !p.take(","):
		return Node{}, nil
	}
	switch node.Type = p.name(); node.Type {
	case "plural", "selectordinal":
		return p.choice(node, depth, node.Name)
	case "select":
		return p.choice(node, depth, counter)
	case "number", "date", "time", "spellout", "ordinal", "duration":
		if p.take(",") {
			p.skipToBrace()
		}
		if p.take("}") {
			return node, nil
		}
	default:
		if node.Type != "" && p.take(",") && p.selector() != "" && p.take("{") {
			return Node{}, fmt.Errorf("{%.60s} has the type %.60q where plural, selectordinal or select must stand, untranslated", node.Name, node.Type)
		}
	}
	return Node{}, nil
}

// template reads {{name}}, {{{name}}}, {{.Name}}, {{- name}}, {{name, format}}
// or {{name | filter}}, and returns the name.
func (p *parser) template() string {
	if !p.take("{{") {
		return ""
	}
	closing := "}}"
	if p.take("{") {
		closing = "}}}"
	}
	p.take("-")
	p.skipSpace()
	start := p.at
	p.take(".")
	if p.name() == "" {
		return ""
	}
	name := strings.TrimSpace(p.text[start:p.at])
	if p.take(",") || p.take("|") {
		p.skipToBrace()
	}
	if p.take("-"); !p.take(closing) {
		return ""
	}
	return name
}

func (p *parser) choice(node Node, depth int, counter string) (Node, error) {
	fail := func(format string, args ...any) (Node, error) {
		return Node{}, fmt.Errorf("%s %s", label(node.Name, node.Type), fmt.Sprintf(format, args...))
	}
	node.Kind = Choice
	if !p.take(",") {
		return fail("needs a comma and its branches")
	}
	if p.skipSpace(); node.Type != "select" && p.take("offset:") {
		var err error
		if node.Offset, err = strconv.Atoi(p.name()); err != nil {
			return fail("has an offset that is not a whole number")
		}
	}
	seen := map[string]bool{}
	for p.skipSpace(); !p.take("}"); p.skipSpace() {
		branch := Branch{Selector: p.selector()}
		switch {
		case p.at == len(p.text):
			return fail("lacks a closing brace")
		case branch.Selector == "" || !p.take("{"):
			return fail("needs a branch or a closing brace before %.20q", branch.Selector+p.text[p.at:])
		case node.Type != "select" && !isPluralSelector(branch.Selector):
			return fail("has the branch %.60q where zero, one, two, few, many, other or =N must stand, untranslated", branch.Selector)
		case seen[branch.Selector]:
			return fail("has the branch %.60q twice", branch.Selector)
		}
		seen[branch.Selector] = true
		var err error
		branch.Start = p.at
		if branch.Nodes, err = p.message(depth+1, counter); err != nil {
			return Node{}, err
		}
		branch.End = p.at
		p.take("}") // or the text has ended, which the next round reports
		node.Branches = append(node.Branches, branch)
	}
	if !seen["other"] {
		return fail(`has no "other" branch`)
	}
	return node, nil
}

func isPluralSelector(selector string) bool {
	if number, exact := strings.CutPrefix(selector, "="); exact {
		return number != "" && strings.Trim(number, "-.0123456789") == ""
	}
	return slices.Contains([]string{"zero", "one", "two", "few", "many", "other"}, selector)
}

func (p *parser) selector() string {
	p.skipSpace()
	start := p.at
	if p.take("=") {
		p.take("-")
	}
	p.name()
	return strings.TrimSpace(p.text[start:p.at])
}

// name reads a name and the spacing around it.
func (p *parser) name() string {
	p.skipSpace()
	start := p.at
	for p.at < len(p.text) {
		r, size := utf8.DecodeRuneInString(p.text[p.at:])
		inside := p.at > start && (r == '.' || r == '-' || unicode.IsMark(r))
		if !inside && r != '_' && !unicode.IsLetter(r) && !unicode.IsDigit(r) {
			break
		}
		p.at += size
	}
	name := p.text[start:p.at]
	p.skipSpace()
	return name
}

func (p *parser) take(prefix string) bool {
	found := strings.HasPrefix(p.text[p.at:], prefix)
	if found {
		p.at += len(prefix)
	}
	return found
}

func (p *parser) skipSpace() {
	p.at = len(p.text) - len(strings.TrimLeft(p.text[p.at:], " \t\r\n"))
}

func (p *parser) skipToBrace() {
	for p.at < len(p.text) && p.text[p.at] != '{' && p.text[p.at] != '}' {
		p.at++
	}
}

// label writes an argument for an error message.
func label(name, kind string) string {
	if kind == "" {
		return fmt.Sprintf("{%.60s}", name)
	}
	return fmt.Sprintf("{%.60s, %s}", name, kind)
}
